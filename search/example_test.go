package search_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"tessera/indexer"
	"tessera/schema"
	"tessera/search"
)

func exitOnError(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "tessera")
	exitOnError(err)
	defer func() { exitOnError(os.RemoveAll(dir)) }()
	dataDir, err := schema.Open(dir)
	exitOnError(err)
	defer dataDir.Close()

	ix := indexer.New(dataDir, indexer.Options{})
	project, err := ix.Register(ctx, ".", "search")
	exitOnError(err)
	_, err = ix.Update(ctx, project.ID, indexer.UpdateOptions{})
	exitOnError(err)

	engine := search.New(dataDir)
	defer engine.Close()
	view, err := engine.View(ctx, search.Scope{ProjectIDs: []int64{project.ID}})
	exitOnError(err)
	defer view.Close()
	page, err := view.Search(ctx, search.SearchQuery{Text: "FindFiles"})
	exitOnError(err)
	fmt.Println(page.Results[0].FilePath, page.Results[0].Symbol)
	// Output: files.go View.FindFiles
}
