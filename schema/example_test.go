package schema_test

import (
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"tessera/schema"
)

func ExampleOpen() {
	// A program that shares the command's data would call schema.DefaultDir.
	tempDir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Print(err)
		return
	}
	defer os.RemoveAll(tempDir) //nolint:errcheck // best effort

	dataDir, err := schema.Open(filepath.Join(tempDir, "data"))
	switch {
	case errors.Is(err, schema.ErrNewer):
		fmt.Println("upgrade first")
	case err != nil:
		fmt.Println(err)
	default:
		defer dataDir.Close()
		fmt.Println("opened", filepath.Base(dataDir.Dir()))
	}
	// Output: opened data
}
