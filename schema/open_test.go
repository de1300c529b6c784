package schema_test

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"tessera/internal/fixture"
	"tessera/internal/store"
	"tessera/schema"
)

var must = fixture.Must

func openDataDir(t *testing.T, dir string) *schema.Folder {
	t.Helper()
	db, err := schema.Open(dir)
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

func runSQL(t *testing.T, file, script string) {
	t.Helper()
	db, err := sql.Open("sqlite", file)
	must(t, err)
	_, err = db.Exec(script)
	must(t, errors.Join(err, db.Close()))
}

func TestOpenDoesNotModifyForeignDatabase(t *testing.T) {
	for _, c := range []struct {
		name, advice string
		expected     error
		createFile   func(file string)
	}{
		{"text", "move it away", schema.ErrForeign, func(file string) { must(t, os.WriteFile(file, []byte("my notes, not a database\n"), 0o600)) }},
		{"other tables", "move it away", schema.ErrForeign, func(file string) { runSQL(t, file, "CREATE TABLE projects (x)") }},
		{"other tables, WAL", "move it away", schema.ErrForeign, func(file string) { runSQL(t, file, "PRAGMA journal_mode = WAL; CREATE TABLE t (x)") }},
		{"other application", "move it away", schema.ErrForeign, func(file string) { runSQL(t, file, "PRAGMA application_id = 7") }},
		{"newer", "upgrade Tessera", schema.ErrNewer, func(file string) {
			db, err := schema.Open(filepath.Dir(file))
			must(t, err)
			must(t, db.Close())
			runSQL(t, file, "PRAGMA user_version = 99")
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			dir := fixture.NewTree(t, "data", nil)
			file := dir.Path("global.db")
			c.createFile(file)
			before := fixture.ReadDataDir(t, dir.Dir)
			_, err := schema.Open(dir.Dir)
			if !errors.Is(err, c.expected) {
				t.Fatalf("Open returned %v, expected %v", err, c.expected)
			}
			fixture.AssertContains(t, err.Error(), file, c.advice)
			if !bytes.Equal(fixture.ReadDataDir(t, dir.Dir), before) {
				t.Error("Open modified the directory")
			}
		})
	}
}

func TestOpenErrorNamesUnusableDirectory(t *testing.T) {
	root := fixture.NewTree(t, "top", fixture.Files{"file": "", "odd/global.db/a": ""})
	for _, dir := range []string{"file", "file/below", "odd"} {
		_, err := schema.Open(root.Path(dir))
		fixture.AssertContains(t, fmt.Sprint(err), root.Path(dir), "TESSERA_HOME")
	}
}

func TestOpenRestrictsPermissionsOnlyOfEmptyDirectory(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no modes")
	}
	for expected, content := range map[os.FileMode]fixture.Files{0o700: nil, 0o755: {"theirs.txt": ""}} {
		dir := fixture.NewTree(t, "data", content)
		dir.Chmod(".", 0o755)
		info, err := os.Stat(openDataDir(t, dir.Dir).Dir())
		must(t, err)
		if actual := info.Mode().Perm(); actual != expected {
			t.Errorf("with %v: mode %v, expected %v", content, actual, expected)
		}
	}
}

func TestOpenAcceptsSpecialCharactersInPath(t *testing.T) {
	dir := fixture.NewTree(t, "a b#c%20d&é", nil)
	openDataDir(t, dir.Dir)
	if info, err := os.Stat(dir.Path("global.db")); err != nil || info.Size() == 0 {
		t.Errorf("global.db is missing or empty: %v", err)
	}
}

func TestConcurrentOpenCreatesOneCatalog(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	var group sync.WaitGroup
	for i := range 8 {
		group.Go(func() {
			db, err := schema.Open(dir)
			if err == nil {
				_, _, err = store.Unwrap(db).Catalog.AddProject(t.Context(), fmt.Sprint("/p", i), []string{"web", fmt.Sprint("web", i)})
				err = errors.Join(err, db.Close())
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	if projects, err := store.Unwrap(openDataDir(t, dir)).Catalog.ListProjects(t.Context()); len(projects) != 8 {
		t.Errorf("projects = %v, %v; expected 8", projects, err)
	}
}
