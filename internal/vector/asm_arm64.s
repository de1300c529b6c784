//go:build !purego

#include "textflag.h"

// func indexPair(x, y *byte, n int, pair *[2]Byte) int
TEXT ·indexPair(SB), NOSPLIT, $0-40
	MOVD  x+0(FP), R0
	MOVD  y+8(FP), R1
	MOVD  n+16(FP), R2
	MOVD  pair+24(FP), R3
	VLD4R (R3), [V0.B16, V1.B16, V2.B16, V3.B16] // x's value and mask, then y's
	MOVD  ZR, R3

loop:
	VLD1.P 16(R0), [V4.B16]
	VLD1.P 16(R1), [V5.B16]
	VORR   V1.B16, V4.B16, V4.B16
	VORR   V3.B16, V5.B16, V5.B16
	VCMEQ  V0.B16, V4.B16, V4.B16
	VCMEQ  V2.B16, V5.B16, V5.B16
	VAND   V4.B16, V5.B16, V4.B16 // a byte of ones for each match
	VMOV   V4.D[0], R4
	CBNZ   R4, found
	ADD    $8, R3
	VMOV   V4.D[1], R4
	CBNZ   R4, found
	ADD    $8, R3
	CMP    R2, R3
	BLO    loop
	B      done

found:
	RBIT R4, R4
	CLZ  R4, R4
	ADD  R4>>3, R3, R3

done:
	MOVD R3, ret+32(FP)
	RET

// func and(dst, src *byte, n int) (isNonZero bool)
TEXT ·and(SB), NOSPLIT, $0-25
	MOVD dst+0(FP), R0
	MOVD src+8(FP), R1
	MOVD n+16(FP), R2
	VEOR V0.B16, V0.B16, V0.B16 // the union of all result bits

loop:
	VLD1   (R0), [V1.B16, V2.B16]
	VLD1.P 32(R1), [V3.B16, V4.B16]
	VAND   V3.B16, V1.B16, V1.B16
	VAND   V4.B16, V2.B16, V2.B16
	VST1.P [V1.B16, V2.B16], 32(R0)
	VORR   V1.B16, V0.B16, V0.B16
	VORR   V2.B16, V0.B16, V0.B16
	SUBS   $32, R2
	BNE    loop

	VMOV V0.D[0], R3
	VMOV V0.D[1], R4
	ORR  R4, R3
	CMP  $0, R3
	CSET NE, R3
	MOVB R3, isNonZero+24(FP)
	RET
