package shard

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"tessera/internal/bitmap"
	"tessera/internal/syntax"
)

var sampleOutline = syntax.Outline{
	Package: "shop",
	Imports: []syntax.Import{{Path: "net/http", Alias: "web", Line: 1}},
	Symbols: []syntax.Symbol{
		{Name: "Cart", Kind: syntax.Struct, DocLine: 1, StartLine: 2, EndLine: 2, Signature: syntax.Span{Start: 9, End: 18}},
		{Name: "addItem", Container: "Cart", Kind: syntax.Method, Declaration: true, DocLine: 3, StartLine: 3, EndLine: 3,
			Modifiers: syntax.Private, Type: &syntax.Expr{Op: syntax.OpFunc, Args: []*syntax.Expr{sampleType, nil}},
			TypeParameters: sampleType.Args, Bases: []*syntax.Expr{sampleType}, ReceiverType: sampleType},
	},
	Impls: []syntax.Impl{{Base: sampleType, Container: "Cart", StartLine: 2, EndLine: 3}},
	Refs: []syntax.Ref{
		{Name: "Get", Qualifier: "web", Receiver: sampleType.ApplyIndexed(syntax.OpTupleElement, 2), Args: sampleType, Kind: syntax.Call, Line: 3},
		{Name: "Cart", Line: 3},
	},
}

var sampleType = syntax.NewNamedType("shop.List", syntax.NewNamedType("Item"))

// generateSources returns an empty file, files without a final line feed, a file of many blocks and a very long
// line.
func generateSources(lines int) []Source {
	rng := rand.New(rand.NewPCG(1, 2))
	words := func(n int, separator string) []byte {
		var text []byte
		for range n {
			text = fmt.Appendf(text, "Word%x%s", rng.Uint32(), separator)
		}
		return text
	}
	return []Source{
		{Path: "a/cart.go", Language: "go", Text: []byte("// carts\ntype Cart\nfunc addItem(items, item) 8443"), Outline: sampleOutline, Flags: Generated},
		{Path: "b", Language: "text"},
		{Path: "c", Language: "text", Text: words(lines, "\n")},
		{Path: "d", Language: "json", Text: words(lines, " ")},
		{Path: "e", Language: "text", Text: []byte("\n\nlast\n")},
	}
}

func buildShard(t testing.TB, files []Source) []byte {
	t.Helper()
	var b Builder
	for i := range files {
		b.Add(&files[i])
	}
	image, err := b.Finish()
	if err != nil {
		t.Fatal(err)
	}
	var data bytes.Buffer
	if _, err := image.WriteTo(&data); err != nil {
		t.Fatal(err)
	}
	return data.Bytes()
}

func mustBuildShard(t *testing.T, files []Source) *Shard {
	t.Helper()
	s, err := parseShard(buildShard(t, files))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestSourcesRoundTrip(t *testing.T) {
	files := generateSources(8000)
	s := mustBuildShard(t, files)
	var reader TextReader
	for i, expected := range files {
		actual, err := reader.ReadSource(s, i)
		if err != nil || !reflect.DeepEqual(actual, expected) {
			t.Errorf("%s did not round-trip (%v): outline %+v", expected.Path, err, actual.Outline)
		}
		lines := slices.Collect(strings.Lines(string(expected.Text)))
		for _, lineRange := range [][2]int{{1, 1}, {2, 3}, {1200, 4000}, {len(lines), len(lines) + 5}} {
			expectedText := strings.Join(lines[max(0, min(lineRange[0]-1, len(lines))):min(lineRange[1], len(lines))], "")
			if expectedText != "" {
				expectedText = strings.TrimSuffix(expectedText, "\n") + "\n"
			}
			if text, err := reader.ReadLines(s, i, lineRange[0], lineRange[1]); err != nil || string(text) != expectedText {
				t.Errorf("lines %v of %s: %d bytes, %v; expected %d bytes", lineRange, expected.Path, len(text), err, len(expectedText))
			}
		}
	}
}

func TestSelectedRefsDoNotRetainStringTable(t *testing.T) {
	src := Source{Path: "a.go", Language: "go", Text: []byte("\n")}
	for i := range 500 {
		src.Outline.Refs = append(src.Outline.Refs, syntax.Ref{Name: fmt.Sprintf("name%0100d", i), Line: 1})
	}
	s := mustBuildShard(t, []Source{src})
	measureHeap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	before := measureHeap()
	var retained []syntax.Ref
	for _, ref := range src.Outline.Refs {
		refs, err := s.ReadRefsTo(0, func(name string) bool { return name == ref.Name })
		if err != nil {
			t.Fatal(err)
		}
		retained = append(retained, refs...)
	}
	if growth := measureHeap() - before; growth > 10<<20 || !reflect.DeepEqual(retained, src.Outline.Refs) {
		t.Errorf("%d references retain %d bytes", len(retained), growth)
	}
}

func TestPostingAndDefinitionLookups(t *testing.T) {
	s := mustBuildShard(t, generateSources(10))
	items, err := s.NewTermReader().AppendPostings(nil, FileName, []byte("cart"))
	if err != nil || !slices.Equal(items, []Posting{{0, 1}}) {
		t.Errorf("postings of the file name = %v, %v", items, err)
	}
	for word, expected := range map[string][]Posting{"item": {{0, 3}}, "additem": {{0, 1}}, "8443": {{0, 1}}, "absent": nil} {
		if actual := s.AppendWordPostings(nil, word); !slices.Equal(actual, expected) {
			t.Errorf("postings of %s = %v, expected %v", word, actual, expected)
		}
	}
	if d := s.FindDefinitions("ADD_ITEM"); len(d) != 1 || d[0].Chunk() != 0 || d[0].Kind() != syntax.Method || !d[0].IsDeclaration() {
		t.Errorf("definitions of ADD_ITEM = %v", d)
	}
}

func TestFilterHasNoFalseNegativesAndRejectsAbsentText(t *testing.T) {
	s := mustBuildShard(t, generateSources(8000))
	rng := rand.New(rand.NewPCG(3, 4))
	count := len(s.Blocks) - 1
	for block := range count {
		text, err := s.AppendBlock(nil, block)
		if err != nil {
			t.Fatal(err)
		}
		for range 200 {
			start := rng.IntN(len(text))
			literal := Fold(nil, text[start:min(len(text), start+1+rng.IntN(12))])
			if blocks := bitmap.Full(count); !s.FilterBlocks(blocks, string(literal)) || !blocks.Has(block) {
				t.Fatalf("block %d contains %q, but was filtered out", block, literal)
			}
		}
	}
	if blocks := bitmap.Full(count); s.FilterBlocks(blocks, "nothing like this is there") && blocks.Count() > 0 {
		t.Errorf("an absent literal matches %d of %d blocks", blocks.Count(), count)
	}
}

func TestChunksAreSplitAtDefinitions(t *testing.T) {
	body := strings.Repeat("\tstep()\n", 40)
	text := "// A does.\nfunc A() {\n" + body + "}\n\n// B does.\nfunc B() {\n" + body + "}\n"
	symbols := []syntax.Symbol{{Name: "A", DocLine: 1, StartLine: 2}, {Name: "B", DocLine: 45, StartLine: 46}}
	var actual []string
	for p := range splitChunks([]byte(text), symbols) {
		actual = append(actual, fmt.Sprint(p.line, text[p.start:p.start+4], len(p.symbols), p.symbols[0].Name))
	}
	if expected := []string{"0// A1A", "44// B1B"}; !slices.Equal(actual, expected) {
		t.Errorf("chunks = %q, expected %q", actual, expected)
	}
}

// FuzzCorruption checks that any modification of a shard is either detected or does not affect what is read.
func FuzzCorruption(f *testing.F) {
	files := generateSources(20)
	image := buildShard(f, files)
	for _, offset := range []int{0, 100, len(image) / 2, len(image) - footerSize, len(image) - 1} {
		f.Add(uint32(offset), []byte{0xff, 1}, false)
		f.Add(uint32(offset), []byte{}, true)
	}
	f.Fuzz(func(t *testing.T, offset uint32, patch []byte, isTruncated bool) {
		data := slices.Clone(image)
		offset %= uint32(len(data))
		if copy(data[offset:], patch); isTruncated {
			data = data[:offset]
		}
		s, err := parseShard(data)
		if err == nil {
			// Text and outlines are verified on every read, even without Verify.
			for i, expected := range files {
				if actual, err := new(TextReader).ReadSource(s, i); !errors.Is(err, ErrCorrupt) && !reflect.DeepEqual(actual, expected) {
					t.Fatalf("%s has incorrect content: %v", expected.Path, err)
				}
			}
			err = s.Verify()
		}
		if err != nil && !errors.Is(err, ErrCorrupt) {
			t.Fatalf("got %v, expected ErrCorrupt", err)
		}
		if err == nil {
			if original, _ := parseShard(image); !reflect.DeepEqual(s.sections, original.sections) {
				t.Fatal("a changed section passed Verify")
			}
		}
	})
}

// FuzzOutlineRecord computes a valid checksum, so that its input reaches the decoder.
func FuzzOutlineRecord(f *testing.F) {
	var w recordWriter
	w.appendSymbols(nil, &sampleOutline)
	f.Add(slices.Clone(w.uncompressed))
	w.appendTypes(nil, &sampleOutline)
	f.Add(slices.Clone(w.uncompressed))
	w.appendRefs(nil, sampleOutline.Refs)
	f.Add(slices.Clone(w.uncompressed))
	f.Fuzz(func(t *testing.T, uncompressed []byte) {
		record := appendCompressedRecord(nil, uncompressed)
		s := &Shard{Files: []File{{types: uint32(len(record)), refs: uint32(2 * len(record)), refsEnd: uint32(3 * len(record))}}}
		s.sections[outlinesSection] = slices.Concat(record, record, record)
		outline, outlineErr := s.ReadOutline(0)
		refs, refsErr := s.ReadRefs(0)
		for _, err := range []error{outlineErr, refsErr, s.AddTypes(0, &outline)} {
			if err != nil && !errors.Is(err, ErrCorrupt) {
				t.Fatalf("got %v, expected ErrCorrupt", err)
			}
		}
		if max(len(outline.Symbols), len(refs)) > len(uncompressed) {
			t.Fatal("the decoded item count exceeds the record's size")
		}
	})
}
