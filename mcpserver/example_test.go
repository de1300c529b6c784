package mcpserver_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	"tessera/auth"
	"tessera/mcpserver"
	"tessera/schema"
)

func exitOnError(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func ExampleServer_ServeStdio() {
	ctx := context.Background()
	dir, err := schema.DefaultDir()
	exitOnError(err)
	store, err := schema.Open(dir)
	exitOnError(err)
	defer store.Close()

	server, err := mcpserver.New(ctx, store, mcpserver.Options{Token: os.Getenv("TESSERA_SESSION_ID"), RequireAuth: true})
	exitOnError(err)
	defer server.Close()
	exitOnError(server.ServeStdio(ctx, os.Stdin, os.Stdout))
}

func ExampleServer_Call() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	exitOnError(err)
	defer func() { exitOnError(os.RemoveAll(dir)) }()
	store, err := schema.Open(dir)
	exitOnError(err)
	defer store.Close()

	server, err := mcpserver.New(ctx, store, mcpserver.Options{})
	exitOnError(err)
	defer server.Close()
	fmt.Println(server.Call(ctx, mcpserver.Request{Tool: "create_collection_tool", Arguments: []byte(`{"name": "acme"}`)}))

	_, err = server.Call(ctx, mcpserver.Request{Tool: "status", Arguments: []byte(`{"session_id": "guess"}`)})
	fmt.Println(err, errors.Is(err, auth.ErrInvalidSession))
	// Output:
	// {"id":1,"name":"acme","project_ids":[]} <nil>
	// Invalid session true
}
