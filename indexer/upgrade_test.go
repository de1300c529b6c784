package indexer_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/pierrec/lz4/v4"

	"tessera/indexer"
	"tessera/internal/fixture"
)

// encodeLegacyShard returns a shard of format 1 or 2 that contains one file, with only the sections that an upgrade reads.
func encodeLegacyShard(t *testing.T, format int, path, text string) []byte {
	encode := func(values ...int) (data []byte) {
		for _, v := range values {
			data = binary.LittleEndian.AppendUint32(data, uint32(v))
		}
		return data
	}
	checksum := func(data []byte) int { return int(crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli))) }
	block := make([]byte, lz4.CompressBlockBound(len(text)))
	n, err := lz4.CompressBlock([]byte(text), block, nil)
	fixture.Must(t, err)
	sections := [][]byte{
		0: []byte(path), 8: block[:n], 11: nil,
		2: encode(0, 0, 0, 0, 0, len(text), 0, 0, 0, 0, 0, 0, len(path), 0, 0, 0, 0, 0),
		3: encode(0, 0, 0, 0, len(text), 0, n, 0),
	}
	if format == 2 {
		sections = append(sections, nil)
		sections[2] = encode(0, 0, 0, 0, 0, 0, 0, 0, 0, len(text), 0, 0, 0, 0, 0, 0, len(path), 0, 0, 0, 0, 0)
	}
	var data, footer []byte
	for _, section := range sections {
		footer = append(footer, encode(len(data), 0, len(section), 0, checksum(section), 0)...)
		data = slices.Concat(data, section, make([]byte, -len(section)&7))
	}
	footer = fmt.Appendf(footer, "TSRASHD%d", format)
	return slices.Concat(data, footer, encode(checksum(footer), 0))
}

// openReleasedStore opens a copy of a data directory of the given format. Its projects' directories do not exist.
func openReleasedStore(t *testing.T, format int) (shop, till testProject) {
	dir := t.TempDir()
	fixture.Must(t, os.CopyFS(dir, os.DirFS(fmt.Sprintf("../testdata/release/format%d/data", format))))
	s := openStore(t, dir, indexer.Options{})
	return testProject{testStore: s, id: 1}, testProject{testStore: s, id: 2}
}

func (p testProject) assertNoLegacyShards() {
	p.t.Helper()
	for _, name := range p.listShards() {
		if data, _ := os.ReadFile(name); !bytes.Contains(data, []byte("TSRASHD3")) {
			p.t.Errorf("%s is not of format 3", name)
		}
	}
}

func TestUpgradeMasksStoredTextAgain(t *testing.T) {
	for format := 1; format <= 2; format++ {
		shop, till := openReleasedStore(t, format)
		password := fmt.Sprintf("Tr%x", 0x5eed_cafe_71)
		data := encodeLegacyShard(t, format, "deploy.py", "DB_PASSWORD = (\n    '"+password+"'\n)\n")
		fixture.Must(t, os.WriteFile(till.listShards()[2], data, 0o600))
		till.assertGrep("REDACTED", "deploy.py:2:    '[REDACTED]'")
		shop.assertGrep("draft", "README.md:3:The second draft.")
		shop.register(fixture.NewTree(t, "unrelated", nil)).update() // upgrades the projects that are not queried
		till.assertNoLegacyShards()
		if till.storesText(password) || shop.storesText("first draft") {
			t.Errorf("text of format %d is still stored", format)
		}
	}
}

func TestWorktreesStillShareShardsAfterUpgrade(t *testing.T) {
	shop, _ := openReleasedStore(t, 2)
	shardCount := len(shop.listShards())
	worktree := testProject{testStore: shop.testStore, id: 3}
	shop.assertGrep("Levy")
	fixture.AssertEqual(t, "matches in the worktree", len(worktree.grep("func Levy")), 1)
	worktree.assertGrep("draft", "README.md:3:The second draft.")
	fixture.AssertEqual(t, "shard count", len(shop.listShards()), shardCount)
}

func TestUpdateRestoresWronglyMaskedText(t *testing.T) {
	_, till := openReleasedStore(t, 2)
	fixture.Must(t, os.WriteFile(till.listShards()[2], encodeLegacyShard(t, 2, "values.yaml", "title: [REDACTED]\n"), 0o600))
	till.tree = fixture.NewTree(t, "till", fixture.Files{"values.yaml": "title: Till\n"})
	_, err := till.Move(t.Context(), till.id, till.tree.Dir)
	fixture.Must(t, err)
	till.update()
	till.assertGrep("title", "values.yaml:1:title: Till")
}

func TestUpgradeRecoversFromCrashAtAnyWrite(t *testing.T) {
	reference, _ := openReleasedStore(t, 1)
	expected := reference.dumpResults()
	for writeCount, hasCrashed := 0, true; hasCrashed; writeCount++ {
		shop, till := openReleasedStore(t, 1)
		hasCrashed = shop.runUntilCrash(writeCount, func(ix *indexer.Indexer) error { return ix.Verify(t.Context(), shop.id) })
		fixture.AssertElements(t, fmt.Sprint("results after ", writeCount, " writes"), shop.dumpResults(), expected...)
		fixture.AssertContains(t, shop.updateExpectingError()+till.updateExpectingError(), "is missing")
		shop.assertNoLegacyShards()
		if len(shop.listShards()) != 3 {
			t.Errorf("after %d writes the shards are %v", writeCount, shop.listShards())
		}
	}
}

func TestConcurrentUpgradesReturnCompleteResults(t *testing.T) {
	for format, ids := range map[int][]int64{1: {1, 1, 1, 1}, 2: {1, 3, 1, 3}} { // project 3 shares the shards of project 1
		shop, _ := openReleasedStore(t, format)
		var readers sync.WaitGroup
		for _, id := range ids {
			reader := testProject{testStore: openStore(t, shop.dir, indexer.Options{}), id: id}
			readers.Go(func() { reader.assertGrep("draft", "README.md:3:The second draft.") })
		}
		readers.Wait()
	}
}

func TestCorruptLegacyShardIsReportedByPath(t *testing.T) {
	_, till := openReleasedStore(t, 1)
	shard := till.listShards()[2]
	fixture.Must(t, os.Truncate(shard, 1000))
	fixture.AssertContains(t, fmt.Sprint(till.Verify(t.Context(), till.id)), shard, "corrupt")
	fixture.AssertContains(t, till.readNotes(), "incomplete")
}

func TestFirstUpdateAfterAnUpgradeReadsEveryFileAgain(t *testing.T) {
	shop, _ := openReleasedStore(t, 1)
	shop.tree = fixture.NewTree(t, "shop", nil)
	fixture.Must(t, os.CopyFS(shop.tree.Dir, os.DirFS("../testdata/release/format1/code/shop")))
	shop.tree.Write("go.mod", "module other\n")
	_, err := shop.Move(t.Context(), shop.id, shop.tree.Dir)
	fixture.Must(t, err)
	if report := shop.update(); report.Indexed != 1 {
		t.Errorf("expected only the changed file indexed: %+v", report)
	}
	shop.assertMatchesFreshIndex(newStore(t))
}
