//go:build ignore

// Command gen writes the AVX2 and AVX-512 kernels from one description.
//
// Registers are assigned by hand, to keep out of R15, which a Go plugin
// clobbers, and of BP and R14. The AVX-512 kernels use AVX512F alone.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

type isa struct {
	name  string
	bytes int // in a vector
	units int // that forward computes at once, on three vectors of paths
	cols  int // vectors that multiply computes at once, on four rows
	v     []VecPhysical
}

func main() {
	for _, s := range []isa{
		{"AVX2", 32, 4, 3, []VecPhysical{Y0, Y1, Y2, Y3, Y4, Y5, Y6, Y7, Y8, Y9, Y10, Y11, Y12, Y13, Y14, Y15}},
		{"AVX512", 64, 8, 4, []VecPhysical{
			Z0, Z1, Z2, Z3, Z4, Z5, Z6, Z7, Z8, Z9, Z10, Z11, Z12, Z13, Z14, Z15,
			Z16, Z17, Z18, Z19, Z20, Z21, Z22, Z23, Z24, Z25, Z26, Z27, Z28, Z29, Z30, Z31,
		}},
	} {
		s.forward()
		s.multiply()
		s.spin()
	}
	Generate()
}

func (s isa) wide() bool { return s.bytes == 64 }

// temp returns a register that holds no sum.
func (s isa) temp(i int) VecPhysical { return s.v[len(s.v)-1-i] }

func (s isa) zero(r VecPhysical) {
	if s.wide() {
		VPXORD(r, r, r)
	} else {
		VPXOR(r, r, r)
	}
}

// begin opens a function of one pointer, which it loads into DI. The returned
// function addresses a field of the struct by name.
func begin(name, signature, structure string) func(field string) Op {
	TEXT(name, NOSPLIT, signature)
	Load(ParamIndex(0), RDI)
	return func(field string) Op { return Mem{Base: RDI, Disp: offsets[structure][field]} }
}

// offsets follows the order of the fields in kernel.go.
var offsets = map[string]map[string]int{
	"Layer": layout([]string{"In", "Out", "Weights", "Bias", "Live", "NextLive"},
		[]string{"Count", "Units", "InStride", "OutStride", "NextStride", "Mode"}),
	"Product": layout([]string{"C", "Init", "A", "B", "Mask"},
		[]string{"Rows", "Cols", "Depth", "CStride", "InitStride", "ARow", "ADepth", "BStride", "Mode"}),
}

func layout(slices, ints []string) map[string]int {
	at := map[string]int{}
	for i, name := range slices {
		at[name] = 24 * i
	}
	for i, name := range ints {
		at[name] = 24*len(slices) + 8*i
	}
	return at
}

// inBytes loads a count of floats as a count of bytes.
func inBytes(floats Op, r Register) {
	MOVQ(floats, r)
	SHLQ(U8(2), r)
}

func (s isa) forward() {
	field := begin("forward"+s.name, "func(l *byte) int", "Layer")
	unit, rows, out, offset := R8, R9, R10, R11 // next unit, rows written, next row, its NextLive
	inStride, liveEnd := R12, R13
	in, live, w, x := RSI, RDX, RBX, RAX
	XORQ(unit, unit)
	XORQ(rows, rows)
	XORQ(offset, offset)
	MOVQ(field("Out"), out)
	inBytes(field("InStride"), inStride)
	MOVQ(field("Live"), liveEnd)
	MOVQ(field("Count"), x)
	LEAQ(Mem{Base: liveEnd, Index: x, Scale: 4}, liveEnd)

	for _, units := range []int{s.units, 1} {
		label := func(name string) string { return fmt.Sprintf("%s%d", name, units) }
		sum := func(u, p int) VecPhysical { return s.v[3*u+p] }
		Label(label("block"))
		LEAQ(Mem{Base: unit, Disp: units}, x)
		CMPQ(x, field("Units"))
		JGT(LabelRef(label("done")))
		MOVQ(field("Bias"), x)
		for u := range units {
			for p := range 3 {
				VBROADCASTSS(Mem{Base: x, Index: unit, Scale: 4, Disp: 4 * u}, sum(u, p))
			}
		}
		MOVQ(field("Weights"), w)
		LEAQ(Mem{Base: w, Index: unit, Scale: 4}, w)
		MOVQ(field("In"), in)
		MOVQ(field("Live"), live)
		CMPQ(live, liveEnd)
		JEQ(LabelRef(label("summed")))

		Label(label("term"))
		MOVL(Mem{Base: live}, EAX)
		for p := range 3 {
			VMOVUPS(Mem{Base: in, Disp: p * s.bytes}, s.temp(p))
		}
		for u := range units {
			VBROADCASTSS(Mem{Base: w, Index: x, Scale: 4, Disp: 4 * u}, s.temp(3))
			for p := range 3 {
				VFMADD231PS(s.temp(p), s.temp(3), sum(u, p))
			}
		}
		ADDQ(inStride, in)
		ADDQ(U8(4), live)
		CMPQ(live, liveEnd)
		JNE(LabelRef(label("term")))

		Label(label("summed"))
		ADDQ(U8(units), unit)
		outStride, next := in, live
		inBytes(field("OutStride"), outStride)
		MOVQ(field("NextLive"), next)
		store := func(u int) {
			for p := range 3 {
				VMOVUPS(sum(u, p), Mem{Base: out, Disp: p * s.bytes})
			}
			MOVL(R11L, Mem{Base: next, Index: rows, Scale: 4})
			ADDQ(field("NextStride"), offset)
		}
		CMPQ(field("Mode"), U8(0))
		JNE(LabelRef(label("rectify")))
		for u := range units {
			store(u)
			ADDQ(outStride, out)
			INCQ(rows)
		}
		JMP(LabelRef(label("block")))

		Label(label("rectify"))
		s.zero(s.temp(0))
		for u := range units {
			for p := range 3 {
				VMAXPS(sum(u, p), s.temp(0), sum(u, p)) // in this order a NaN survives
			}
			store(u)
			// Keep the row only if a lane is not zero, without a branch.
			LEAQ(Mem{Base: out, Index: outStride, Scale: 1}, x)
			LEAQ(Mem{Base: rows, Disp: 1}, w)
			union := s.temp(1)
			if s.wide() {
				VPORD(sum(u, 0), sum(u, 1), union)
				VPORD(sum(u, 2), union, union)
				VPTESTMD(union, union, K1)
				KORTESTW(K1, K1)
			} else {
				VPOR(sum(u, 0), sum(u, 1), union)
				VPOR(sum(u, 2), union, union)
				VPTEST(union, union)
			}
			CMOVQNE(x, out)
			CMOVQNE(w, rows)
		}
		JMP(LabelRef(label("block")))
		Label(label("done"))
	}
	Store(rows, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

func (s isa) multiply() {
	field := begin("multiply"+s.name, "func(m *byte)", "Product")
	col, row := R8, R9 // in bytes, and in rows
	aRow, aRow3, aDepth, bStride := R10, R11, R12, R13
	a, b, k, x := RSI, RDX, RCX, RAX
	inBytes(field("ARow"), aRow)
	LEAQ(Mem{Base: aRow, Index: aRow, Scale: 2}, aRow3)
	inBytes(field("ADepth"), aDepth)
	inBytes(field("BStride"), bStride)
	XORQ(col, col)

	Label("columns")
	XORQ(row, row)
	inBytes(field("Cols"), x)
	SUBQ(col, x)
	// A last block of one vector would have too few sums to hide the FMA latency.
	CMPQ(x, U32((s.cols+1)*s.bytes))
	JEQ(LabelRef("block2"))
	for n := s.cols; n >= 1; n-- {
		CMPQ(x, U32(n*s.bytes))
		JGE(LabelRef(fmt.Sprintf("block%d", n)))
	}
	VZEROUPPER()
	RET()

	// corner points dst at this block of a matrix, and leaves its stride in k.
	corner := func(matrix, stride string, dst Register) {
		inBytes(field(stride), k)
		MOVQ(k, dst)
		IMULQ(row, dst)
		ADDQ(col, dst)
		ADDQ(field(matrix), dst)
	}
	for n := s.cols; n >= 1; n-- {
		label := func(name string) string { return fmt.Sprintf("%s%d", name, n) }
		sum := func(r, c int) VecPhysical { return s.v[n*r+c] }
		each := func(f func(sum VecPhysical, at Mem)) {
			for r := range 4 {
				for c := range n {
					f(sum(r, c), Mem{Base: x, Disp: c * s.bytes})
				}
				if r < 3 {
					ADDQ(k, x)
				}
			}
		}
		Label(label("block"))
		corner("Init", "InitStride", x)
		each(func(sum VecPhysical, at Mem) { VMOVUPS(at, sum) })
		MOVQ(aRow, a)
		IMULQ(row, a)
		ADDQ(field("A"), a)
		MOVQ(field("B"), b)
		ADDQ(col, b)
		MOVQ(field("Depth"), k)

		Label(label("term"))
		for c := range n {
			VMOVUPS(Mem{Base: b, Disp: c * s.bytes}, s.temp(c))
		}
		for r, at := range []Mem{
			{Base: a}, {Base: a, Index: aRow, Scale: 1}, {Base: a, Index: aRow, Scale: 2}, {Base: a, Index: aRow3, Scale: 1},
		} {
			VBROADCASTSS(at, s.temp(n))
			for c := range n {
				VFMADD231PS(s.temp(c), s.temp(n), sum(r, c))
			}
		}
		ADDQ(aDepth, a)
		ADDQ(bStride, b)
		DECQ(k)
		JNE(LabelRef(label("term")))

		zero := s.temp(0)
		s.zero(zero)
		CMPQ(field("Mode"), U8(1))
		JLT(LabelRef(label("store")))
		JGT(LabelRef(label("mask")))
		for _, sum := range s.v[:4*n] {
			VMAXPS(sum, zero, sum)
		}
		JMP(LabelRef(label("store")))

		Label(label("mask"))
		corner("Mask", "CStride", x)
		each(func(sum VecPhysical, at Mem) {
			const less = U8(0x11)
			if s.wide() {
				VCMPPS(less, at, zero, K1)
				VMOVAPS_Z(sum, K1, sum)
			} else {
				VCMPPS(less, at, zero, s.temp(1))
				VPAND(s.temp(1), sum, sum)
			}
		})

		Label(label("store"))
		corner("C", "CStride", x)
		each(func(sum VecPhysical, at Mem) { VMOVUPS(sum, at) })
		ADDQ(U8(4), row)
		CMPQ(row, field("Rows"))
		JLT(LabelRef(label("block")))
		ADDQ(U32(n*s.bytes), col)
		JMP(LabelRef("columns"))
	}
}

func (s isa) spin() {
	TEXT("spin"+s.name, NOSPLIT, "func(rounds int)")
	Load(ParamIndex(0), RCX)
	for _, r := range s.v[:13] {
		s.zero(r)
	}
	Label("round")
	for _, r := range s.v[:12] {
		VFMADD231PS(s.v[12], s.v[12], r)
	}
	DECQ(RCX)
	JNE(LabelRef("round"))
	VZEROUPPER()
	RET()
}
