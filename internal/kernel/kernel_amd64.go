package kernel

import "golang.org/x/sys/cpu"

func native() []Set {
	var sets []Set
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA || !cpu.X86.HasBMI1 {
		return nil
	}
	if cpu.X86.HasAVX512F {
		sets = append(sets, avx512())
	}
	return append(sets, Set{
		Name: "avx2", Lanes: 8, Tile: 24,
		Forward: forwardAVX2, Multiply: multiplyAVX2, spin: spinAVX2, spinFlops: 12 * 16,
		Sparse: sparseAVX2, Readout: readoutAVX2,
	})
}

func avx512() Set {
	return Set{
		Name: "avx512", Lanes: 16, Tile: 48,
		Forward: forwardAVX512, Multiply: multiplyAVX512, spin: spinAVX512, spinFlops: 12 * 32,
	}
}

// sparseAVX2 cuts a product into the blocks of 64 that the assembly takes, whose
// weights stay in the first-level cache.
func sparseAVX2(m *Product) {
	const size = 64
	if max(m.Rows, m.Cols, m.Depth) <= size {
		sparseBlockAVX2(m)
		return
	}
	for r := 0; r < m.Rows; r += size {
		for c := 0; c < m.Cols; c += size {
			b := *m
			b.Rows, b.Cols = min(size, m.Rows-r), min(size, m.Cols-c)
			b.C, b.Init, b.Mode = m.C[r*m.CStride+c:], m.Init[r*m.InitStride+c:], Linear
			if m.Mode == Masked {
				b.Mask = m.Mask[r*m.CStride+c:]
			}
			for k := 0; k < m.Depth; k += size {
				b.A, b.B, b.Depth = m.A[r*m.ARow+k:], m.B[k*m.BStride+c:], min(size, m.Depth-k)
				if k+size >= m.Depth {
					b.Mode = m.Mode
				}
				sparseBlockAVX2(&b)
				b.Init, b.InitStride = b.C, b.CStride
			}
		}
	}
}

//go:noescape
func forwardAVX2(l *Layer) int

//go:noescape
func forwardAVX512(l *Layer) int

//go:noescape
func multiplyAVX2(m *Product)

//go:noescape
func multiplyAVX512(m *Product)

//go:noescape
func sparseBlockAVX2(m *Product)

//go:noescape
func readoutAVX2(o *Output)

func spinAVX2(rounds int)
func spinAVX512(rounds int)
