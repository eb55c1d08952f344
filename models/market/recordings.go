package market

import (
	"runtime"
	"sync"
	"weak"
)

// recordings lets every Paths of one file and split share its returns. Otherwise
// the results of a sweep would each hold a copy. It keeps none of them alive.
var recordings sync.Map // from a loaded Paths, less its data, to weak.Pointer[recording]

// shared returns the recording that an equal market already holds, or else m's own.
func (m Paths) shared() *recording {
	own, entry := m.data, weak.Make(m.data)
	m.data = nil
	if earlier, found := recordings.LoadOrStore(m, entry); found {
		if data := earlier.(weak.Pointer[recording]).Value(); data != nil {
			return data
		}
		recordings.Store(m, entry)
	}
	runtime.AddCleanup(own, func(key Paths) { recordings.CompareAndDelete(key, entry) }, m)
	return own
}
