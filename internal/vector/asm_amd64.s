//go:build !purego

#include "textflag.h"

// func indexPair(x, y *byte, n int, pair *[2]Byte) int
TEXT ·indexPair(SB), NOSPLIT, $0-40
	MOVQ         x+0(FP), SI
	MOVQ         y+8(FP), DI
	MOVQ         n+16(FP), CX
	MOVQ         pair+24(FP), BX
	VPBROADCASTB 0(BX), Y0       // x's value
	VPBROADCASTB 1(BX), Y1       // and mask
	VPBROADCASTB 2(BX), Y2       // y's value
	VPBROADCASTB 3(BX), Y3       // and mask
	XORQ         AX, AX

loop:
	VPOR      (SI)(AX*1), Y1, Y4
	VPOR      (DI)(AX*1), Y3, Y5
	VPCMPEQB  Y0, Y4, Y4
	VPCMPEQB  Y2, Y5, Y5
	VPAND     Y4, Y5, Y4
	VPMOVMSKB Y4, DX             // a bit for each match
	TESTL     DX, DX
	JNZ       found
	ADDQ      $32, AX
	CMPQ      AX, CX
	JB        loop
	JMP       done

found:
	BSFL DX, DX
	ADDQ DX, AX

done:
	VZEROUPPER
	MOVQ AX, ret+32(FP)
	RET

// func and(dst, src *byte, n int) (isNonZero bool)
TEXT ·and(SB), NOSPLIT, $0-25
	MOVQ  dst+0(FP), DI
	MOVQ  src+8(FP), SI
	MOVQ  n+16(FP), CX
	VPXOR Y0, Y0, Y0    // the union of all result bits
	XORQ  AX, AX

loop:
	VMOVDQU (DI)(AX*1), Y1
	VPAND   (SI)(AX*1), Y1, Y1
	VMOVDQU Y1, (DI)(AX*1)
	VPOR    Y1, Y0, Y0
	ADDQ    $32, AX
	CMPQ    AX, CX
	JB      loop

	VPTEST Y0, Y0
	SETNE  isNonZero+24(FP)
	VZEROUPPER
	RET
