package analyze

import "encoding/binary"

// LowerASCII converts the ASCII letters of text to lower case in place. It processes eight bytes at a time, because
// it runs on every indexed block.
func LowerASCII(text []byte) {
	const lowBits, highBits = 0x0101010101010101, 0x8080808080808080
	for ; len(text) >= 8; text = text[8:] {
		x := binary.LittleEndian.Uint64(text)
		fromA, pastZ := x&^highBits+(0x80-'A')*lowBits, x&^highBits+(0x7f-'Z')*lowBits
		upperCaseBits := fromA &^ pastZ &^ x & highBits
		binary.LittleEndian.PutUint64(text, x|upperCaseBits>>2)
	}
	for i, c := range text {
		if 'A' <= c && c <= 'Z' {
			text[i] = c + 'a' - 'A'
		}
	}
}
