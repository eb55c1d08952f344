package cuda

import (
	"cmp"
	"fmt"

	"github.com/deephedge-go/deephedge/internal/engine/fused"
)

// batchSizes are the lengths of a batch's arrays, or zero for one that the Spec does not read.
type batchSizes struct{ state, gain, price, exercise, end int }

func sizesOf(spec *fused.Spec) batchSizes {
	return batchSizes{
		state:    spec.Dates * spec.Features * spec.Paths,
		gain:     spec.Dates * spec.Instruments * spec.Paths,
		price:    int(flag(spec.Costly())) * (spec.Dates + 1) * spec.Instruments * spec.Paths,
		exercise: int(flag(spec.Exercisable)) * (spec.Dates + 1) * spec.Paths,
		end:      int(flag(spec.Ends)) * spec.Paths,
	}
}

func (n batchSizes) check(b fused.Batch) error {
	return cmp.Or(atLeast("states", b.State, n.state), atLeast("gains", b.Gain, n.gain), atLeast("prices", b.Price, n.price),
		atLeast("exercise values", b.Exercise, n.exercise), atLeast("end dates", b.End, n.end))
}

func atLeast[T float32 | int32](name string, values []T, n int) error {
	if len(values) < n {
		return fmt.Errorf("CUDA: %d %s, where %d are needed", len(values), name, n)
	}
	return nil
}

// sameArrays reports whether two batches lie in the same memory, but for their capital.
func sameArrays(a, b fused.Batch) bool {
	return same(a.State, b.State) && same(a.Gain, b.Gain) && same(a.Price, b.Price) && same(a.Exercise, b.Exercise) && same(a.End, b.End)
}

func same[T float32 | int32](a, b []T) bool {
	return len(a) == len(b) && (len(a) == 0 || &a[0] == &b[0])
}

// deviceBatch holds a batch on the GPU, but for its capital.
type deviceBatch struct {
	state, gain, price, exercise buffer[float32]
	end                          buffer[int32]
}

func newDeviceBatch(s *session, n batchSizes) *deviceBatch {
	return &deviceBatch{
		state: newBuffer[float32](s, n.state), gain: newBuffer[float32](s, n.gain), price: newBuffer[float32](s, n.price),
		exercise: newBuffer[float32](s, n.exercise), end: newBuffer[int32](s, n.end),
	}
}

func (d *deviceBatch) upload(on stream, b fused.Batch) {
	d.state.upload(on, b.State)
	d.gain.upload(on, b.Gain)
	d.price.upload(on, b.Price)
	d.exercise.upload(on, b.Exercise)
	d.end.upload(on, b.End)
}

// prefetcher uploads the next pass's batch, on a stream of its own, while the kernels work on this one's.
type prefetcher struct {
	wanted *fused.Batch // named by Prefetch, and not yet sent
	sent   *fused.Batch // on its way into spare

	spare    *deviceBatch
	stream   stream
	uploaded event
}

// Prefetch implements [fused.Prefetcher]. A batch that is too short is left for Begin to refuse.
func (d *device) Prefetch(next fused.Batch) {
	if d.sizes.check(next) == nil {
		d.next.wanted = &next
	}
}

// loadBatch queues what puts the pass's batch on the GPU, and points the kernels at it.
func (d *device) loadBatch() {
	next := &d.next
	if next.sent != nil {
		d.follow(d.stream, next.uploaded)
	}
	switch {
	case next.sent == nil:
		d.onGPU.upload(d.stream, d.batch)
	case sameArrays(*next.sent, d.batch):
		d.onGPU, next.spare = next.spare, d.onGPU
	default:
		// Another batch was prefetched. That copy may run until this pass ends, so the spare buffers cannot be reused yet.
		d.onGPU.upload(d.stream, d.batch)
		next.wanted = nil
	}
	next.sent = nil
	p, b := &d.pass, d.onGPU
	p.state, p.gain, p.price, p.exercise, p.end = b.state.at, b.gain.at, b.price.at, b.exercise.at, b.end.at
}

// sendNextBatch overwrites the batch of the last pass, for whose kernels the host has waited.
func (d *device) sendNextBatch() {
	next := &d.next
	if next.wanted == nil {
		return
	}
	if next.spare == nil {
		next.spare, next.stream, next.uploaded = newDeviceBatch(d.session, d.sizes), d.newStream(), d.newEvent()
	}
	next.spare.upload(next.stream, *next.wanted)
	d.record(next.stream, next.uploaded)
	next.sent, next.wanted = next.wanted, nil
}
