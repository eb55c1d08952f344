package cuda

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"unsafe"

	"github.com/deephedge-go/deephedge/internal/base/input"
)

var errClosed = errors.New("CUDA: the device is closed")

// session is an OS thread on which a GPU's primary context is current, with the
// kernels, streams and memory that it owns.
//
// Only do and Close may be called from outside that thread. On it, the first
// failure is kept in err, and every later operation is skipped.
type session struct {
	jobs chan func()
	done chan struct{}
	err  error

	driver  *driver
	gpu     gpu
	module  uintptr
	streams []stream
	undo    []func() error // what Close must give back, in the order it was taken
}

func openSession(ordinal int) (*session, error) {
	s := &session{jobs: make(chan func()), done: make(chan struct{})}
	go func(jobs <-chan func()) {
		// It is never unlocked, so the thread ends here and no other goroutine inherits its context.
		runtime.LockOSThread()
		for job := range jobs {
			job()
			s.done <- struct{}{}
		}
	}(s.jobs)
	if err := s.do(func() { s.err = s.start(ordinal) }); err != nil {
		_ = s.Close() // the first error is the cause
		return nil, err
	}
	return s, nil
}

// do runs job on the session's thread, and returns the session's first failure.
func (s *session) do(job func()) error {
	if s.jobs == nil {
		return errClosed
	}
	s.jobs <- job
	<-s.done
	return s.err
}

// Close gives everything back, whatever has failed. Closing again does nothing.
func (s *session) Close() error {
	if s.jobs == nil {
		return nil
	}
	err := s.do(func() {
		s.err = nil
		for _, on := range s.streams { // queued work may still use the memory
			s.err = cmp.Or(s.err, s.driver.check("cuStreamSynchronize", s.driver.StreamSynchronize(on)))
		}
		for _, undo := range slices.Backward(s.undo) {
			s.err = cmp.Or(s.err, undo())
		}
	})
	close(s.jobs)
	s.jobs = nil
	return err
}

func (s *session) start(ordinal int) error {
	d, err := loadDriver()
	if err != nil {
		return err
	}
	s.driver = d
	if s.gpu, err = d.find(ordinal); err != nil {
		return err
	}
	compiler, err := loadNVRTC()
	if err != nil {
		return err
	}
	target, err := compiler.target(s.gpu)
	if err != nil {
		return err
	}
	image, err := compiler.image(target)
	if err != nil {
		return err
	}

	var context uintptr
	if err := d.check("cuDevicePrimaryCtxRetain", d.PrimaryCtxRetain(&context, s.gpu.id)); err != nil {
		return fmt.Errorf("%w; another process may hold the %s or its memory", err, s.gpu.name)
	}
	s.atClose("cuDevicePrimaryCtxRelease", func() result { return d.PrimaryCtxRelease(s.gpu.id) })
	if err := d.check("cuCtxSetCurrent", d.CtxSetCurrent(context)); err != nil {
		return err
	}
	s.atClose("cuCtxSetCurrent", func() result { return d.CtxSetCurrent(0) })
	if err := d.check("cuModuleLoadData", d.ModuleLoadData(&s.module, unsafe.Pointer(&image[0]))); err != nil {
		return input.Errorf("device", "the driver, for CUDA %d.%d, does not load what %s compiled for %v (%v); "+
			"if it is the older of the two, update it or set DEEPHEDGE_NVRTC to its version",
			s.gpu.driver/1000, s.gpu.driver%1000/10, compiler.version(), target, err)
	}
	s.atClose("cuModuleUnload", func() result { return d.ModuleUnload(s.module) })
	return nil
}

func (s *session) atClose(call string, release func() result) {
	s.undo = append(s.undo, func() error { return s.driver.check(call, release()) })
}

// call makes a call of the driver unless the session has failed, and reports whether it succeeded.
func (s *session) call(name string, call func() result) bool {
	if s.err == nil {
		s.err = s.driver.check(name, call())
	}
	return s.err == nil
}

// kernel is a CUfunction.
type kernel struct {
	name     string
	function uintptr
}

func (s *session) kernel(name string) kernel {
	k := kernel{name: name}
	s.call("cuModuleGetFunction", func() result { return s.driver.ModuleGetFunction(&k.function, s.module, name) })
	return k
}

// launch queues a kernel. The driver copies p before it returns.
func (s *session) launch(on stream, k kernel, blocks, shared int, p pass) {
	if blocks == 0 {
		return
	}
	var pins runtime.Pinner
	defer pins.Unpin()
	pins.Pin(&p)
	parameter := unsafe.Pointer(&p)
	s.call("cuLaunchKernel("+k.name+")", func() result {
		return s.driver.LaunchKernel(k.function, uint32(blocks), 1, 1, tile, rows, 1, uint32(shared), on, &parameter, nil)
	})
}
