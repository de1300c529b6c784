package ignore_test

import (
	"fmt"
	"os"
	"path/filepath"

	"tessera/ignore"
)

func ExampleMatcher_Check() {
	root, err := os.MkdirTemp("", "project")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(root) }()
	rules := "*.snap\n!vendor/own/\n!.env\n"
	if err := os.WriteFile(filepath.Join(root, ".tesseraignore"), []byte(rules), 0o600); err != nil {
		panic(err)
	}

	m, err := ignore.New(root)
	if err != nil {
		panic(err)
	}
	for _, path := range []string{"ui/button.snap", "vendor/other/a.go", "vendor/own/a.go", ".env"} {
		d, err := m.Check(path, false)
		if err != nil {
			panic(err)
		}
		fmt.Printf("%s: ignored=%v by %s %s\n", path, d.Ignored, d.Layer, d.Pattern)
	}
	for _, w := range m.Warnings() {
		fmt.Printf("%s:%d: %s has no effect\n", w.File, w.Line, w.Pattern)
	}
	// Output:
	// ui/button.snap: ignored=true by tesseraignore *.snap
	// vendor/other/a.go: ignored=true by defaults vendor/
	// vendor/own/a.go: ignored=false by tesseraignore !vendor/own/
	// .env: ignored=true by security .env*
	// .tesseraignore:3: !.env has no effect
}

func ExampleIsSecret() {
	fmt.Println(ignore.IsSecret("deploy/Server.PEM"))
	fmt.Println(ignore.IsSecret("deploy/server.go"))
	// Output:
	// true
	// false
}
