//go:build !(amd64 || arm64) || purego

package vector

const available = false

func indexPair(_, _ *byte, _ int, _ *[2]Byte) int { panic("unreachable") }

func and(_, _ *byte, _ int) bool { panic("unreachable") }
