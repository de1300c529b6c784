package console_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"

	"tessera/mcpserver"
	"tessera/mcpserver/console"
	"tessera/schema"
)

func exitOnError(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	dir, err := os.MkdirTemp("", "example")
	exitOnError(err)
	defer os.RemoveAll(dir) //nolint:errcheck // temporary directory
	store, err := schema.Open(dir)
	exitOnError(err)
	defer store.Close()
	ctx, stop := context.WithCancel(context.Background())
	server, err := mcpserver.New(ctx, store, mcpserver.Options{})
	exitOnError(err)
	defer server.Close()

	page, err := console.Listen(store, server, 0)
	exitOnError(err)
	// A real program would print the link, and serve until it is interrupted.
	fmt.Println(strings.HasPrefix(page.Link(), "http://127.0.0.1:"))
	stop()
	exitOnError(page.Serve(ctx))
	// Output: true
}
