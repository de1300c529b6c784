package e2e

import (
	"path/filepath"
	"testing"

	"tessera/internal/fixture"
)

func TestRestoreAppliesCurrentIgnoreRules(t *testing.T) {
	env := newTestEnv(t)
	web := env.indexProject("web", files{"public.txt": "hello\n", "private.txt": "hello\n"})
	file := filepath.Join(t.TempDir(), "backup.zip")
	env.mustRun("backup", file)
	web.Write(".tesseraignore", "private.txt\n")
	env.mustRun("index", web.Dir)

	env.mustRun("restore", file)
	output := env.mustRun("grep", "hello", "--no-refresh")
	fixture.AssertContains(t, output, "public.txt")
	fixture.AssertNotContains(t, output, "private.txt")
}
