package shard

import (
	gobuild "go/build"
	"os"
	"path/filepath"
	"testing"
)

func BenchmarkBuild(b *testing.B) {
	names, err := filepath.Glob(filepath.Join(gobuild.Default.GOROOT, "src", "[g-r]*", "*", "*.go"))
	if err != nil || len(names) == 0 {
		b.Fatal("no files in GOROOT/src: ", err)
	}
	files, size := make([]Source, len(names)), 0
	for i, name := range names {
		text, err := os.ReadFile(name)
		if err != nil {
			b.Fatal(err)
		}
		files[i], size = Source{Path: name, Language: "go", Text: text}, size+len(text)
	}
	b.SetBytes(int64(size))
	for b.Loop() {
		buildShard(b, files)
	}
}
