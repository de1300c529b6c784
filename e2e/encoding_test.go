package e2e

import (
	"fmt"
	"path/filepath"
	"testing"

	"tessera/internal/fixture"
)

func TestEncodingSettingReindexesFiles(t *testing.T) {
	const greeting = "\xef\xf0\xe8\xe2\xe5\xf2" // привет in Windows-1251
	password := fmt.Sprintf("Tr%x", 0x5eed_cafe_71)
	source := "def greet():\n    return '" + greeting + "'\n\npassword = '" + password + "'\n"
	env := newTestEnv(t)
	p := env.indexProject("shop", files{"app.py": source, "README.md": "привет\n"})
	p.Git("init")
	p.Commit()

	owner := env.serve()
	owner.assertGrep("def greet", "shop/app.py")
	owner.assertGrep("привет", "shop/README.md")
	fixture.AssertContains(t, owner.call("read_file", toolArgs{"file_path": "app.py"}), "\uFFFD", "[REDACTED]", "invalid", "config set encoding")
	fixture.AssertContains(t, owner.call("status", nil), `"invalid_encoding":["app.py"]`, "config set encoding")
	fixture.AssertContains(t, env.mustFail("config", "set", "encoding", "klingon", "--project", "shop"), "klingon", "shift_jis")

	env.mustRun("config", "set", "encoding", "cp1251", "--project", "shop")
	owner.assertGrep("привет", "shop/README.md", "shop/app.py")
	fixture.AssertNotContains(t, owner.call("status", nil)+owner.call("read_file", toolArgs{"file_path": "app.py"}), "invalid", password)

	p.Write("app.py", source+"\ndef leave():\n    pass\n")
	changes := owner.call("changes", nil)
	fixture.AssertContains(t, changes, "leave")
	fixture.AssertNotContains(t, changes, "greet")

	p.Write(".tesseraignore", greeting+".txt\n")
	p.Write("привет.txt", "hidden\n")
	owner.assertGrep("hidden")

	worktree := filepath.Join(t.TempDir(), "branch")
	p.Git("worktree", "add", worktree)
	env.mustRun("index", worktree)
	backup := filepath.Join(t.TempDir(), "backup")
	env.mustRun("backup", backup)
	env.mustRun("restore", backup)
	fixture.AssertContains(t, env.mustRun("config", "get", "encoding", "--project", "branch"), "windows-1251")

	env.run("config", "unset", "encoding", "--project", "shop")
	fixture.AssertContains(t, env.mustFail("index", p.Dir), ".tesseraignore", "line 1", "config set encoding")
}
