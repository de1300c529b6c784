package indexer_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"tessera/indexer"
	"tessera/schema"
	"tessera/search"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// createExampleDirs returns an open data directory, and a project directory with two files.
func createExampleDirs() (dataDir *schema.Folder, shop string, cleanUp func()) {
	dir, err := os.MkdirTemp("", "example")
	check(err)
	shop = filepath.Join(dir, "shop")
	check(os.Mkdir(shop, 0o700))
	check(os.WriteFile(filepath.Join(shop, "cart.go"), []byte("package shop\n"), 0o600))
	check(os.WriteFile(filepath.Join(shop, ".env"), []byte("MODE=test\n"), 0o600))
	dataDir, err = schema.Open(filepath.Join(dir, "data"))
	check(err)
	return dataDir, shop, func() {
		check(dataDir.Close())
		check(os.RemoveAll(dir))
	}
}

func Example() {
	ctx := context.Background()
	dataDir, shop, cleanUp := createExampleDirs()
	defer cleanUp()

	ix := indexer.New(dataDir, indexer.Options{})
	project, err := ix.Register(ctx, shop, "")
	check(err)
	for range 2 {
		report, err := ix.Update(ctx, project.ID, indexer.UpdateOptions{})
		check(err)
		fmt.Printf("%s: read %d of %d, skipped %v\n", project.Name, report.Indexed, report.Files, report.Skipped)
	}
	// Output:
	// shop: read 1 of 1, skipped map[security:1]
	// shop: read 0 of 1, skipped map[security:1]
}

func ExampleKeeper_Sync() {
	ctx := context.Background()
	dataDir, shop, cleanUp := createExampleDirs()
	defer cleanUp()

	ix := indexer.New(dataDir, indexer.Options{})
	project, err := ix.Register(ctx, shop, "")
	check(err)
	keeper := ix.NewKeeper(indexer.Refresh) // or Watch, in a long-running program
	defer keeper.Close()
	engine := search.New(dataDir)
	defer engine.Close()

	check(os.WriteFile(filepath.Join(shop, "tax.go"), []byte("package shop\n\nconst VAT = 20\n"), 0o600))
	ids := []int64{project.ID}
	notes, err := keeper.Sync(ctx, ids)
	check(err)
	for _, note := range notes {
		fmt.Println(note) // the index is stale
	}

	view, err := engine.View(ctx, search.Scope{ProjectIDs: ids})
	check(err)
	defer view.Close()
	page, err := view.Grep(ctx, search.GrepQuery{Pattern: "VAT"})
	check(err)
	for _, m := range page.Results {
		fmt.Printf("%s:%d: %s\n", m.FilePath, m.Line, m.Text)
	}
	// Output: tax.go:3: const VAT = 20
}
