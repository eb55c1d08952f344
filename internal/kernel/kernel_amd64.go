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

//go:noescape
func forwardAVX2(l *Layer) int

//go:noescape
func forwardAVX512(l *Layer) int

//go:noescape
func multiplyAVX2(m *Product)

//go:noescape
func multiplyAVX512(m *Product)

//go:noescape
func sparseAVX2(b *Block)

//go:noescape
func readoutAVX2(o *Output)

func spinAVX2(rounds int)
func spinAVX512(rounds int)
