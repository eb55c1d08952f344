package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// less is a predicate of VCMPPS.
const less = U8(0x11)

// part is one vector of a row that is held in registers. Under AVX-512 the last
// may be half a vector, so that 56 columns cost no more than 56. AVX512F has no
// half of registers 16 to 31, so the kernels that use parts keep below them.
type part struct {
	index, offset int // in the row: in vectors, and in bytes
	half          bool
	sum           Register
}

func (p part) at(row Register) Mem { return Mem{Base: row, Disp: p.offset} }

// sized returns r at the width of the part: the whole register, or its lower half.
func (p part) sized(r VecPhysical) Register {
	if p.half {
		return r.AsY()
	}
	return r
}

// byWidth writes body once for each multiple of 8 columns up to widest, and runs the one that cols names.
func (s isa) byWidth(name string, cols Op, widest int, body func(sums []part, label func(string) string)) {
	for n := widest - 8; n > 0; n -= 8 {
		CMPQ(cols, U8(n))
		JEQ(LabelRef(fmt.Sprint(name, n)))
	}
	for n := widest; n > 0; n -= 8 {
		var sums []part
		for offset := 0; offset < 4*n; offset += s.bytes {
			p := part{index: len(sums), offset: offset, half: offset+s.bytes > 4*n}
			p.sum = p.sized(s.v[p.index])
			sums = append(sums, p)
		}
		Label(fmt.Sprint(name, n))
		body(sums, func(step string) string { return fmt.Sprint(name, n, "_", step) })
		JMP(LabelRef(name + "_done"))
	}
	Label(name + "_done")
}

// beside returns a second row, in the registers that follow the first one's.
func (s isa) beside(row []part) (next []part) {
	for _, p := range row {
		p.index += len(row)
		p.sum = p.sized(s.v[p.index])
		next = append(next, p)
	}
	return next
}
