package market

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"weak"
)

func TestLoadsOfOneFileShareItWhileItIsInUse(t *testing.T) {
	dir := t.TempDir()
	var text []byte
	for path := range 400 {
		text = fmt.Appendf(text, "100,%g\n", 98+float64(path)/100)
	}
	if err := os.WriteFile(filepath.Join(dir, "p.csv"), text, 0o666); err != nil {
		t.Fatal(err)
	}
	load := func(fraction float64) *recording {
		m := Paths{File: "p.csv", TestFraction: fraction}
		if err := m.Load(dir); err != nil {
			t.Fatal(err)
		}
		return m.data
	}
	first := load(0.25)
	if load(0.25) != first || load(0.5) == first {
		t.Error("a recording must be shared by just the markets with its split")
	}
	kept := weak.Make(first)
	if runtime.GC(); kept.Value() != nil {
		t.Error("a recording that nothing uses is kept")
	}
}
