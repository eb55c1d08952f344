package main

import (
	"slices"
	"sync"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	patterns = 4 // kernel.Patterns, a power of two up to 8
	rowShift = 8 // a row of kernel.PatternUnits floats is 1 << rowShift bytes
	rowBytes = 1 << rowShift
)

// piecewise is what the two kernels share. Its methods overwrite AX, BX and SI.
type piecewise struct {
	isa
	field                func(string) Op
	row, xStride, biases GPPhysical // biases is the offset of a matrix's last row
	zero, temp           VecPhysical
}

func (s isa) beginPiecewise(name, structure string) piecewise {
	k := piecewise{s, begin(name+s.name, "func(k *byte)", structure), R8, R12, R13, s.v[15], s.v[14]}
	s.zero(k.zero)
	inBytes(k.field("XStride"), k.xStride)
	MOVQ(k.field("Inputs"), k.biases)
	SHLQ(U8(rowShift), k.biases)
	XORQ(k.row, k.row)
	return k
}

// element addresses the current row's element of a slice.
func (k piecewise) element(slice string, size uint8) Mem {
	MOVQ(k.field(slice), RAX)
	return Mem{Base: RAX, Index: k.row, Scale: size}
}

// affine sets the sums to (x, 1)·matrix, for the matrix to which BX points.
func (k piecewise) affine(sums []part, loop string) {
	weights, end, x := RBX, RAX, RSI
	LEAQ(Mem{Base: weights, Index: k.biases, Scale: 1}, end)
	for _, p := range sums {
		VMOVUPS(p.at(end), p.sum)
	}
	MOVQ(k.field("X"), x)
	Label(loop)
	VBROADCASTSS(Mem{Base: x, Index: k.row, Scale: 4}, k.temp)
	for _, p := range sums {
		VFMADD231PS(p.at(weights), p.sized(k.temp), p.sum)
	}
	ADDQ(k.xStride, x)
	ADDQ(U32(rowBytes), weights)
	CMPQ(weights, end)
	JNE(LabelRef(loop))
}

// affineTwice is affine for the current row and the next, which share each load of the matrix.
func (k piecewise) affineTwice(sums, next []part, loop string) {
	weights, end, x := RBX, RAX, RSI
	factor, nextFactor := k.v[12], k.v[13]
	LEAQ(Mem{Base: weights, Index: k.biases, Scale: 1}, end)
	for i, p := range sums {
		VMOVUPS(p.at(end), p.sum)
		VMOVAPS(p.sum, next[i].sum)
	}
	MOVQ(k.field("X"), x)
	Label(loop)
	VBROADCASTSS(Mem{Base: x, Index: k.row, Scale: 4}, factor)
	VBROADCASTSS(Mem{Base: x, Index: k.row, Scale: 4, Disp: 4}, nextFactor)
	for i, p := range sums {
		VMOVUPS(p.at(weights), p.sized(k.temp))
		VFMADD231PS(p.sized(k.temp), p.sized(factor), p.sum)
		VFMADD231PS(p.sized(k.temp), p.sized(nextFactor), next[i].sum)
	}
	ADDQ(k.xStride, x)
	ADDQ(U32(rowBytes), weights)
	CMPQ(weights, end)
	JNE(LabelRef(loop))
}

// positive sets DX to the pattern of the sums that are above zero.
func (k piecewise) positive(sums []part) {
	add := func(first part, mask func(bits Register)) {
		if first.offset == 0 {
			mask(EDX)
			return
		}
		mask(EAX)
		SHLQ(U8(first.offset/4), RAX)
		ORQ(RAX, RDX)
	}
	if k.wide() {
		for _, p := range sums {
			VCMPPS(less, k.v[p.index], k.zero, K1) // the upper half of a half vector is zero
			add(p, func(bits Register) { KMOVW(K1, bits) })
		}
		return
	}
	// A float is above zero if its bits are as an integer, and packing that to a byte keeps its sign.
	for group := range slices.Chunk(sums, 4) {
		pack := func(i int, to Register) Register {
			if i >= len(group) {
				return k.zero
			}
			high := Register(k.zero)
			if i+1 < len(group) {
				high = group[i+1].sum
			}
			VPACKSSDW(high, group[i].sum, to)
			return to
		}
		VPACKSSWB(pack(2, k.v[12]), pack(0, k.temp), k.temp)
		VPCMPGTB(k.zero, k.temp, k.temp)
		VMOVDQU(byteOrder(), k.v[12])
		VPERMD(k.temp, k.v[12], k.temp)
		add(group[0], func(bits Register) { VPMOVMSKB(k.temp, bits) })
	}
}

// byteOrder undoes the packs' interleaving of a vector's two halves.
var byteOrder = sync.OnceValue(func() Mem {
	table := GLOBL("byteOrder", RODATA|NOPTR)
	for i, from := range []U32{0, 4, 1, 5, 2, 6, 3, 7} {
		DATA(4*i, from)
	}
	return table
})

// eachBit runs body for each bit of DX, with its index in AX.
func eachBit(name string, body func()) {
	TESTQ(RDX, RDX)
	JEQ(LabelRef(name + "_end"))
	Label(name)
	TZCNTQ(RDX, RAX)
	body()
	BLSRQ(RDX, RDX)
	JNE(LabelRef(name))
	Label(name + "_end")
}

func (k piecewise) nextRow(label string) {
	INCQ(k.row)
	CMPQ(k.row, k.field("Rows"))
	JLT(LabelRef(label))
}

// regions goes over the rows twice. The first loop has no branch that depends on
// the data, and leaves the second one's known long before they are reached.
func (s isa) regions() {
	k := s.beginPiecewise("regions", "Regions")
	z, table, parts := R9, R10, R11
	bits, nearest, weights := RDX, RCX, RBX
	nought := parts // in the first loop
	XORQ(nought, nought)
	MOVQ(k.field("Patterns"), table)
	MOVQ(k.field("Sums"), z)
	s.byWidth("first", k.field("FirstCols"), 64, func(sums []part, label func(string) string) {
		Label(label("next"))
		MOVQ(k.field("First"), weights)
		rows := [][]part{sums}
		if len(sums) > 6 { // two rows would not fit in the registers
			k.affine(sums, label("input"))
		} else {
			rows = append(rows, s.beside(sums))
			k.affineTwice(sums, rows[1], label("input"))
		}
		for i, sums := range rows {
			if i > 0 {
				INCQ(k.row)
			}
			for _, p := range sums {
				VMOVUPS(p.sum, p.at(z))
			}
			k.positive(sums)
			MOVQ(bits, k.element("Own", 8))
			for i := range patterns { // the nearest has the least of patterns·distance + index
				key := RAX
				if i == 0 {
					key = nearest
				}
				MOVQ(Mem{Base: table, Disp: 8 * i}, key)
				XORQ(bits, key)
				POPCNTQ(key, key)
				LEAQ(Mem{Base: nought, Index: key, Scale: patterns, Disp: i}, key)
				if i > 0 {
					CMPQ(key, nearest)
					CMOVQLT(key, nearest)
				}
			}
			ANDQ(U8(patterns-1), nearest)
			MOVL(ECX, k.element("Nearest", 4))
			ADDQ(U32(rowBytes), z)
		}
		k.nextRow(label("next"))
	})

	magnitude := s.v[13]
	MOVL(U32(1<<31-1), EAX)
	VMOVD(EAX, magnitude.AsX())
	VPBROADCASTD(magnitude.AsX(), magnitude)
	XORQ(k.row, k.row)
	MOVQ(k.field("Sums"), z)
	MOVQ(k.field("Parts"), parts)
	s.byWidth("second", k.field("SecondCols"), 64, func(sums []part, label func(string) string) {
		Label(label("next"))
		MOVQ(k.element("Own", 8), bits)
		MOVL(k.element("Nearest", 4), ECX)
		XORQ(Mem{Base: table, Index: nearest, Scale: 8}, bits)
		MOVQ(k.field("Uses"), RAX)
		INCL(Mem{Base: RAX, Index: nearest, Scale: 4})
		LEAQ(Mem{Base: k.biases, Disp: rowBytes}, weights)
		IMULQ(nearest, weights)
		ADDQ(k.field("Maps"), weights)
		k.affine(sums, label("input"))
		MOVQ(k.field("Second"), weights)
		eachBit(label("term"), func() {
			if sum := (Mem{Base: z, Index: RAX, Scale: 4}); s.wide() {
				VPANDD_BCST(sum, magnitude, k.temp)
			} else {
				VBROADCASTSS(sum, k.temp)
				VPAND(magnitude, k.temp, k.temp)
			}
			SHLQ(U8(rowShift), RAX)
			for _, p := range sums {
				VFMADD231PS(p.at(weights).Idx(RAX, 1), p.sized(k.temp), p.sum)
			}
		})
		k.positive(sums)
		MOVQ(bits, k.element("Active", 8))
		k.readout(sums)
		VMOVUPS(Y0, Mem{Base: parts})
		ADDQ(U8(32), parts)
		ADDQ(U32(rowBytes), z)
		k.nextRow(label("next"))
	})
	VZEROUPPER()
	RET()
}

// readout leaves in Y0 eight numbers that add up to max(sums, 0)·Last. Both sets
// first form sixteen, so that they round alike.
func (k piecewise) readout(sums []part) {
	chains := 64 / k.bytes
	MOVQ(k.field("Last"), RAX)
	for _, p := range sums {
		VMAXPS(p.sum, p.sized(k.zero), p.sum) // in this order a NaN survives
		if whole := k.v[p.index]; p.index < chains {
			VMULPS(p.at(RAX), whole, whole)
		} else {
			VFMADD231PS(p.at(RAX), whole, k.v[p.index%chains])
		}
	}
	if k.wide() {
		VEXTRACTF64X4(U8(1), Z0, Y1)
	}
	if k.wide() || len(sums) > 1 {
		VADDPS(Y1, Y0, Y0)
	}
}

func (s isa) flips() {
	k := s.beginPiecewise("flips", "Flips")
	offset, active, flipped, at := R9, R10, R11, RCX // offset is the row's, in bytes
	factor, scalar := s.v[13], s.v[12]
	signs := AllocLocal(8)
	MOVL(U32(0x3f800000), signs)           // 1
	MOVL(U32(0xbf800000), signs.Offset(4)) // −1
	// flip sets factor to 1 if unit AX has turned on, and to −1 if off.
	flip := func() {
		BTQ(RAX, active)
		SBBQ(RSI, RSI)
		VBROADCASTSS(signs.Offset(4).Idx(RSI, 4), factor)
	}
	rowOf := func(slice string, r Register) {
		MOVQ(k.field(slice), r)
		ADDQ(offset, r)
	}
	XORQ(offset, offset)
	s.byWidth("row", k.field("FirstCols"), 64, func(sums []part, label func(string) string) {
		load := func(slice string) {
			rowOf(slice, at)
			for _, p := range sums {
				VMOVUPS(p.at(at), p.sum)
			}
		}
		Label(label("next"))
		MOVQ(k.element("Active", 8), active)
		before := k.element("Before", 8)
		MOVQ(before, flipped)
		MOVQ(active, before)
		XORQ(active, flipped)
		JEQ(LabelRef(label("flipped")))

		load("Through")
		MOVQ(k.field("Routes"), RBX)
		MOVQ(flipped, RDX)
		eachBit(label("route"), func() {
			flip()
			SHLQ(U8(rowShift), RAX)
			for _, p := range sums {
				VFMADD231PS(p.at(RBX).Idx(RAX, 1), p.sized(factor), p.sum)
			}
		})
		for _, p := range sums {
			VMOVUPS(p.sum, p.at(at))
		}

		load("Running")
		VMOVSS(k.element("RunningSlope", 4), scalar.AsX())
		MOVQ(k.field("Outer"), RBX)
		MOVQ(k.field("OuterSlope"), at)
		MOVQ(flipped, RDX)
		eachBit(label("debit"), func() {
			flip()
			slope := Mem{Base: at, Index: RAX, Scale: 4}
			VMOVSS(slope, k.temp.AsX())
			VFNMADD231SS(scalar.AsX(), factor.AsX(), k.temp.AsX())
			VMOVSS(k.temp.AsX(), slope)
			SHLQ(U8(rowShift), RAX)
			for _, p := range sums {
				outer := p.at(RBX).Idx(RAX, 1)
				VMOVUPS(outer, p.sized(k.temp))
				VFNMADD231PS(p.sum, p.sized(factor), p.sized(k.temp))
				VMOVUPS(p.sized(k.temp), outer)
			}
		})

		Label(label("flipped"))
		MOVQ(k.field("First"), RBX)
		k.affine(sums, label("input"))
		VBROADCASTSS(k.element("Slopes", 4), factor)
		slope := k.element("RunningSlope", 4)
		VADDSS(slope, factor.AsX(), scalar.AsX())
		VMOVSS(scalar.AsX(), slope)
		running, through, errors := at, RBX, RDX
		rowOf("Running", running)
		rowOf("Through", through)
		rowOf("Errors", errors)
		for _, p := range sums {
			e := p.sized(k.temp)
			VMULPS(p.at(through), p.sized(factor), e)
			if s.wide() && !p.half {
				VCMPPS(less, p.sum, k.zero, K1)
				VMOVAPS_Z(e, K1, e)
			} else {
				VCMPPS(less, p.sum, p.sized(k.zero), p.sized(scalar))
				VPAND(p.sized(scalar), e, e)
			}
			VMOVUPS(e, p.at(errors))
			VMAXPS(p.sum, p.sized(k.zero), p.sum)
			VFMADD213PS(p.at(running), p.sized(factor), p.sum)
			VMOVUPS(p.sum, p.at(running))
		}
		ADDQ(U32(rowBytes), offset)
		k.nextRow(label("next"))
	})
	VZEROUPPER()
	RET()
}
