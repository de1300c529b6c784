package shard

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"tessera/internal/bitmap"
)

// listQueries returns a function for each way of reading a shard. Each returns a printable result.
func listQueries(files []Source) (list []func(*Shard) (any, error)) {
	chunks := func(s *Shard, postings []Posting) (found []Chunk) {
		for _, p := range postings {
			found = append(found, s.Chunks[p.Chunk], Chunk{Length: p.Count})
		}
		return found
	}
	for _, word := range []string{"additem", "item", "8443", "cart", strings.ToLower(string(files[2].Text[:11])), strings.ToLower(string(files[3].Text[:11]))} {
		list = append(list, func(s *Shard) (any, error) {
			blocks := bitmap.Full(len(s.Blocks) - 1)
			return fmt.Sprintf("%v %x", s.FilterBlocks(blocks, word), blocks), nil
		}, func(s *Shard) (any, error) {
			return chunks(s, s.AppendWordPostings(nil, word)), nil
		}, func(s *Shard) (any, error) {
			postings, err := s.NewTermReader().AppendPostings(nil, Symbols, []byte(word))
			return chunks(s, postings), err
		}, func(s *Shard) (any, error) { return s.FindDefinitions(word), nil })
	}
	return append(list,
		func(s *Shard) (any, error) { return s.Chunks[s.FindChunkAt(20)], nil },
		func(s *Shard) (any, error) { return new(TextReader).ReadSource(s, 0) })
}

// Each section is zeroed, and then has single bits flipped. A read may miss corruption, but must never return
// corrupt data.
func TestCorruptSectionNeverChangesResults(t *testing.T) {
	files := generateSources(5000)
	data := buildShard(t, files)
	intact, list := mustBuildShard(t, files), listQueries(files)
	var expected []string
	for _, query := range list {
		result, _ := query(intact)
		expected = append(expected, fmt.Sprint(result))
	}
	isDetected := func(description string) (found bool) {
		s, err := parseShard(data)
		if err != nil {
			return errors.Is(err, ErrCorrupt)
		}
		for i, query := range list {
			func() {
				defer func() { found = recover() != nil || found }()
				result, err := query(s)
				found = found || errors.Is(err, ErrCorrupt)
				if err == nil && fmt.Sprint(result) != expected[i] {
					t.Errorf("%s changed the result of query %d", description, i)
				}
			}()
		}
		return found
	}
	rng := rand.New(rand.NewPCG(5, 6))
	for i, entry := range intact.footer.sections {
		content := data[entry.start:][:entry.size]
		clear(content)
		if !isDetected(fmt.Sprint("zeroing section ", i)) {
			t.Errorf("section %d was zeroed, but no read detected it", i)
		}
		copy(content, intact.sections[i])
		for range 40 {
			offset, bit := rng.IntN(len(content)), byte(1)<<rng.IntN(8)
			content[offset] ^= bit
			isDetected(fmt.Sprintf("a bit flip at offset %d of section %d", offset, i))
			content[offset] ^= bit
		}
	}
}

func TestReadLegacyReturnsTextOrCorruptionError(t *testing.T) {
	const released = "../../../testdata/release/format1/"
	data, err := os.ReadFile(released + "data/projects/2/2qzra6dnbx6fxzkinr6sskm7a2.shard")
	if err != nil {
		t.Fatal(err)
	}
	files, err := ReadLegacy(1, data)
	if err != nil || len(files) != 3 {
		t.Fatalf("got %d files, %v", len(files), err)
	}
	for _, f := range files {
		if expected, err := os.ReadFile(released + "code/till/" + f.Path); err != nil || !slices.Equal(f.Text, expected) {
			t.Errorf("%s is %q, %v", f.Path, f.Text, err)
		}
	}
	flipped := slices.Clone(data)
	flipped[0] ^= 1
	for _, corrupt := range [][]byte{nil, data[:len(data)/2], data[len(data)/2:], flipped} {
		if _, err := ReadLegacy(1, corrupt); !errors.Is(err, ErrCorrupt) {
			t.Errorf("got %v, expected ErrCorrupt", err)
		}
	}
}
