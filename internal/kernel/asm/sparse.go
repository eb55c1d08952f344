//go:build ignore

package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func (s isa) sparse() {
	field := begin("sparse"+s.name, "func(b *byte)", "Block")
	in, init, out, weights, path, inUnit := RSI, R8, R9, R10, R11, R12
	active, bit, at, row := RDX, RAX, RBX, RCX
	MOVQ(field("In"), in)
	MOVQ(field("Init"), init)
	MOVQ(field("Out"), out)
	MOVQ(field("Weights"), weights)
	MOVQ(field("InUnit"), inUnit)
	XORQ(path, path)
	for n := 1; n < 8; n++ {
		CMPQ(field("Cols"), U8(8*n))
		JEQ(LabelRef(fmt.Sprintf("path%d", n)))
	}
	for n := 8; n >= 1; n-- {
		label := func(name string) string { return fmt.Sprintf("%s%d", name, n) }
		sums := s.v[:n]
		Label(label("path"))
		MOVQ(field("Active"), at)
		MOVQ(Mem{Base: at, Index: path, Scale: 8}, active)
		for c, sum := range sums {
			VMOVUPS(Mem{Base: init, Disp: c * s.bytes}, sum)
		}
		TESTQ(active, active)
		JEQ(LabelRef(label("summed")))

		Label(label("term"))
		TZCNTQ(active, bit)
		MOVQ(bit, row)
		IMULQ(inUnit, bit)
		SHLQ(U8(8), row)
		ADDQ(weights, row)
		VBROADCASTSS(Mem{Base: in, Index: bit, Scale: 4}, s.temp(0))
		for c, sum := range sums {
			VFMADD231PS(Mem{Base: row, Disp: c * s.bytes}, s.temp(0), sum)
		}
		BLSRQ(active, active)
		JNE(LabelRef(label("term")))

		Label(label("summed"))
		for c, sum := range sums {
			VMOVUPS(sum, Mem{Base: out, Disp: c * s.bytes})
			VMOVMSKPS(sum, EAX)
			if c > 0 {
				SHLQ(U8(8*c), bit)
			}
			ORQ(bit, active)
		}
		MOVQ(U64(1<<(8*n)-1), bit)
		XORQ(bit, active)
		MOVQ(field("NextActive"), at)
		MOVQ(active, Mem{Base: at, Index: path, Scale: 8})
		for _, step := range []struct {
			pointer Register
			stride  string
		}{{in, "InPath"}, {init, "InitStride"}, {out, "OutStride"}} {
			MOVQ(field(step.stride), at)
			LEAQ(Mem{Base: step.pointer, Index: at, Scale: 4}, step.pointer)
		}
		INCQ(path)
		CMPQ(path, field("Paths"))
		JLT(LabelRef(label("path")))
		VZEROUPPER()
		RET()
	}
}

func (s isa) readout() {
	field := begin("readout"+s.name, "func(o *byte)", "Output")
	in, out, weights, paths, stride, stride3, cols := RSI, R8, R9, R10, R11, R12, R13
	col, at := RCX, RAX
	zero, weight, x := s.temp(0), s.temp(1), s.temp(2)
	MOVQ(field("In"), in)
	MOVQ(field("Out"), out)
	MOVQ(field("Weights"), weights)
	MOVQ(field("Paths"), paths)
	inBytes(field("Cols"), cols)
	inBytes(field("InStride"), stride)
	LEAQ(Mem{Base: stride, Index: stride, Scale: 2}, stride3)
	MOVQ(field("Bias"), at)
	VBROADCASTSS(Mem{Base: at}, X4)
	s.zero(zero)

	Label("paths")
	for _, sum := range s.v[:4] {
		s.zero(sum)
	}
	XORQ(col, col)
	Label("columns")
	VMOVUPS(Mem{Base: weights, Index: col, Scale: 1}, weight)
	LEAQ(Mem{Base: in, Index: col, Scale: 1}, at)
	for r, row := range fourRows(at, stride, stride3) {
		VMAXPS(row, zero, x)
		VFMADD231PS(x, weight, s.v[r])
	}
	ADDQ(U8(s.bytes), col)
	CMPQ(col, cols)
	JLT(LabelRef("columns"))
	VHADDPS(Y1, Y0, Y0)
	VHADDPS(Y3, Y2, Y2)
	VHADDPS(Y2, Y0, Y0)
	VEXTRACTF128(U8(1), Y0, X1)
	VADDPS(X1, X0, X0)
	VADDPS(X4, X0, X0)
	VMOVUPS(X0, Mem{Base: out})
	ADDQ(U8(16), out)
	LEAQ(Mem{Base: in, Index: stride, Scale: 4}, in)
	SUBQ(U8(4), paths)
	JGT(LabelRef("paths"))
	VZEROUPPER()
	RET()
}
