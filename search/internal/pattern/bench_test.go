package pattern

import (
	"bytes"
	"testing"
)

func BenchmarkCompile(b *testing.B) {
	for _, expression := range []string{`func [[:word:]]+Timeout\(`, `func \w+Timeout\(`, `(?i)[\w.]+\s+deadline`} {
		b.Run(expression, func(b *testing.B) {
			for b.Loop() {
				if _, err := Compile(expression, Options{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkLinesWithNoLiteral(b *testing.B) {
	text := bytes.Repeat([]byte("\tif err := file.Close(); err != nil && count > 10 {\n"), 300)
	m := mustCompile(b, `\b\w{20}\s\d`, Options{}).NewMatcher()
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		m.ForEachLine(text, func(int, int) bool { return true })
	}
}
