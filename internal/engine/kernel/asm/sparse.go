package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// sparse takes a Product of at most 64 rows, columns and terms. With back, it also adds to Outer.
func (s isa) sparse(back bool) {
	name, widest := "sparseBlock", 64
	if back {
		name = "backBlock"
		if !s.wide() {
			widest = 56
		}
	}
	field := begin(name+s.name, "func(m *byte)", "Product")
	masks := AllocLocal(64 * 8) // for each row, a bit for each term that is not zero
	a, init, out, weights, row, bStride, gate := RSI, R8, R9, R10, R11, R12, R13
	active, bit, at, x := RDX, RAX, RBX, RCX
	zero, temp, lanes := s.v[15], s.v[14], s.bytes/4
	advance := func(pointer Register, stride string) {
		MOVQ(field(stride), at)
		LEAQ(Mem{Base: pointer, Index: at, Scale: 4}, pointer)
	}
	s.zero(zero)

	terms, last := init, out // a bit for each term, and the first of the last vector
	MOVQ(field("Depth"), x)
	LEAQ(Mem{Base: x, Disp: -1}, last)
	ANDQ(I8(-lanes), last)
	NEGQ(x)
	MOVQ(I32(-1), terms)
	SHRQ(CL, terms)
	MOVQ(field("A"), a)
	XORQ(row, row)
	Label("scan")
	XORQ(active, active)
	MOVQ(last, x)
	Label("vector")
	const unequal = U8(4)
	if vector := (Mem{Base: a, Index: x, Scale: 4}); s.wide() {
		VCMPPS(unequal, vector, zero, K1)
		KMOVW(K1, EAX)
	} else {
		VCMPPS(unequal, vector, zero, temp)
		VMOVMSKPS(temp, EAX)
	}
	SHLQ(U8(lanes), active)
	ORQ(bit, active)
	SUBQ(U8(lanes), x)
	JGE(LabelRef("vector"))
	ANDQ(terms, active)
	MOVQ(active, masks.Idx(row, 8))
	advance(a, "ARow")
	INCQ(row)
	CMPQ(row, field("Rows"))
	JLT(LabelRef("scan"))

	MOVQ(field("A"), a)
	MOVQ(field("Init"), init)
	MOVQ(field("C"), out)
	MOVQ(field("Mask"), gate)
	MOVQ(field("B"), weights)
	inBytes(field("BStride"), bStride)
	XORQ(row, row)
	toOuter := x // from an element of B to its like in Outer
	if back {
		MOVQ(field("Outer"), toOuter)
		SUBQ(weights, toOuter)
	}
	s.byWidth("row", field("Cols"), widest, func(sums []part, label func(string) string) {
		input := func(p part) VecPhysical { return s.v[p.index+len(sums)] }
		Label(label("next"))
		MOVQ(masks.Idx(row, 8), active)
		for _, p := range sums {
			VMOVUPS(p.at(init), p.sum)
			if back {
				VMOVUPS(p.at(gate), p.sized(input(p)))
			}
		}
		TESTQ(active, active)
		JEQ(LabelRef(label("summed")))

		Label(label("term"))
		TZCNTQ(active, bit)
		VBROADCASTSS(Mem{Base: a, Index: bit, Scale: 4}, temp)
		IMULQ(bStride, bit)
		ADDQ(weights, bit)
		for _, p := range sums {
			VFMADD231PS(p.at(bit), p.sized(temp), p.sum)
		}
		if back {
			ADDQ(toOuter, bit)
			for _, p := range sums {
				gradient := p.sized(zero) // AVX2 has no other register to spare
				VMOVUPS(p.at(bit), gradient)
				VFMADD231PS(p.sized(input(p)), p.sized(temp), gradient)
				VMOVUPS(gradient, p.at(bit))
			}
		}
		BLSRQ(active, active)
		JNE(LabelRef(label("term")))

		Label(label("summed"))
		if back {
			s.zero(zero)
		}
		CMPQ(field("Mode"), U8(1))
		JLT(LabelRef(label("store")))
		JEQ(LabelRef(label("rectify")))
		for _, p := range sums {
			if p.half || !s.wide() {
				VCMPPS(less, p.at(gate), p.sized(zero), p.sized(temp))
				VPAND(p.sized(temp), p.sum, p.sum)
			} else {
				VCMPPS(less, p.at(gate), zero, K1)
				VMOVAPS_Z(p.sum, K1, p.sum)
			}
		}
		JMP(LabelRef(label("store")))
		Label(label("rectify"))
		for _, p := range sums {
			VMAXPS(p.sum, p.sized(zero), p.sum)
		}

		Label(label("store"))
		for _, p := range sums {
			VMOVUPS(p.sum, p.at(out))
		}
		advance(a, "ARow")
		advance(init, "InitStride")
		advance(out, "CStride")
		advance(gate, "CStride")
		INCQ(row)
		CMPQ(row, field("Rows"))
		JLT(LabelRef(label("next")))
	})
	VZEROUPPER()
	RET()
}

func (s isa) readout() {
	field := begin("readout"+s.name, "func(o *byte)", "Output")
	in, out, weights, paths, stride, stride3, cols := RSI, R8, R9, R10, R11, R12, R13
	col, at := RCX, RAX
	weight := s.temp(0)
	MOVQ(field("In"), in)
	MOVQ(field("Out"), out)
	MOVQ(field("Weights"), weights)
	MOVQ(field("Paths"), paths)
	inBytes(field("Cols"), cols)
	inBytes(field("InStride"), stride)
	LEAQ(Mem{Base: stride, Index: stride, Scale: 2}, stride3)
	MOVQ(field("Bias"), at)
	VBROADCASTSS(Mem{Base: at}, X4)

	Label("paths")
	for _, sum := range s.v[:4] {
		s.zero(sum)
	}
	XORQ(col, col)
	Label("columns")
	VMOVUPS(Mem{Base: weights, Index: col, Scale: 1}, weight)
	LEAQ(Mem{Base: in, Index: col, Scale: 1}, at)
	for r, row := range fourRows(at, stride, stride3) {
		VFMADD231PS(row, weight, s.v[r])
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
