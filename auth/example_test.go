package auth_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"tessera/auth"
	"tessera/indexer"
	"tessera/schema"
)

// openTempStore opens a new data directory in which project 1 is registered.
func openTempStore() (store *schema.Folder, cleanup func()) {
	dir, err := os.MkdirTemp("", "example")
	exitOnError(err)
	store, err = schema.Open(filepath.Join(dir, "data"))
	exitOnError(err)
	exitOnError(os.Mkdir(filepath.Join(dir, "web"), 0o700))
	_, err = indexer.New(store, indexer.Options{}).Register(context.Background(), filepath.Join(dir, "web"), "")
	exitOnError(err)
	return store, func() { exitOnError(errors.Join(store.Close(), os.RemoveAll(dir))) }
}

func exitOnError(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	ctx := context.Background()
	store, cleanup := openTempStore()
	defer cleanup()
	tokens := auth.NewTokens(store)

	token, err := tokens.Create(ctx, "reviewer", auth.Scope{Level: auth.Project, ProjectIDs: []int64{1}}, 30*time.Minute)
	exitOnError(err)

	session, err := tokens.Validate(ctx, token)
	exitOnError(err)
	fmt.Println(session.AgentID, session.CanRead(1), session.CanRead(2))
	if err := session.Check(auth.Global); errors.Is(err, auth.ErrInsufficientScope) {
		fmt.Println(err)
	}

	revokedCount, err := tokens.Revoke(ctx, "reviewer", true)
	exitOnError(err)
	_, err = tokens.Validate(ctx, token)
	fmt.Println(revokedCount, errors.Is(err, auth.ErrInvalidSession))
	// Output:
	// reviewer true false
	// Insufficient scope. Required: global, have: project
	// 1 true
}

func ExampleTokens_Cleanup() {
	ctx := context.Background()
	store, cleanup := openTempStore()
	defer cleanup()
	tokens := auth.NewTokens(store)

	token, err := tokens.Create(ctx, "brief", auth.Scope{Level: auth.Global}, time.Nanosecond)
	exitOnError(err)
	_, err = tokens.Validate(ctx, token)
	fmt.Println(errors.Is(err, auth.ErrExpired))
	fmt.Println(tokens.Cleanup(ctx))
	// Output:
	// true
	// 1 <nil>
}

func ExampleValidatePath() {
	for _, path := range []string{"src/main.go", "src/../README.md", "../other/main.go"} {
		_, err := auth.ValidatePath(".", path)
		fmt.Println(path, errors.Is(err, auth.ErrPathEscapes))
	}
	// Output:
	// src/main.go false
	// src/../README.md false
	// ../other/main.go true
}
