package cuda

// stream is a CUstream: a queue of copies and launches, which run in order, and
// at the same time as those of other streams.
type stream uintptr

// event is a CUevent: a mark in a stream, for which the host or another stream can wait.
type event uintptr

// newStream returns one that does not wait for the default stream, which other code in the process may use.
func (s *session) newStream() (on stream) {
	if s.call("cuStreamCreate", func() result { return s.driver.StreamCreate(&on, streamNonBlocking) }) {
		s.streams = append(s.streams, on)
		s.atClose("cuStreamDestroy", func() result { return s.driver.StreamDestroy(on) })
	}
	return on
}

// newEvent returns one on which the host sleeps. By default it would spin, on a core that could simulate paths.
func (s *session) newEvent() (e event) {
	if s.call("cuEventCreate", func() result { return s.driver.EventCreate(&e, eventBlockingSync|eventDisableTiming) }) {
		s.atClose("cuEventDestroy", func() result { return s.driver.EventDestroy(e) })
	}
	return e
}

// record puts the event after all that the stream holds.
func (s *session) record(on stream, e event) {
	s.call("cuEventRecord", func() result { return s.driver.EventRecord(e, on) })
}

// follow makes the stream's later work wait for the event, without blocking the host.
func (s *session) follow(on stream, e event) {
	s.call("cuStreamWaitEvent", func() result { return s.driver.StreamWaitEvent(on, e, 0) })
}

// wait blocks the host until the event.
func (s *session) wait(e event) {
	s.call("cuEventSynchronize", func() result { return s.driver.EventSynchronize(e) })
}
