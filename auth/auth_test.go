package auth_test

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"tessera/auth"
)

func TestLevelsAreOrdered(t *testing.T) {
	levels := []auth.Level{auth.Project, auth.Collection, auth.Global}
	for i, level := range levels {
		session := auth.Session{Level: level}
		for j, required := range levels {
			if err := session.Check(required); (err == nil) != (i >= j) {
				t.Errorf("%s for %s: %v", level, required, err)
			}
		}
		if session.Check("admin") == nil || (auth.Session{}).Check(level) == nil {
			t.Errorf("an unknown level passed against %s", level)
		}
	}
}

func TestValidatePathResolvesSymlinksBeforeChecking(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("creating symlinks requires a privilege")
	}
	base, err := filepath.EvalSymlinks(t.TempDir())
	root := filepath.Join(base, "web")
	err = errors.Join(err, os.MkdirAll(root+"/src", 0o700), os.MkdirAll(base+"/web-private/deep", 0o700), os.WriteFile(root+"/file", nil, 0o600))
	for link, target := range map[string]string{
		"alias": "web", "web/inside": "src", "web/out": "../web-private/deep", "web/dangling": base + "/absent", "web/loop": "loop",
	} {
		err = errors.Join(err, os.Symlink(target, filepath.Join(base, link)))
	}
	if err != nil {
		t.Fatal(err)
	}
	for path, expected := range map[string]string{
		"": root, "src/new/a.go": root + "/src/new/a.go", "inside/a.go": root + "/src/a.go", "..dots": root + "/..dots",
		base + "/alias/src": root + "/src", "../web/src": root + "/src", "file/below": root + "/file/below",
	} {
		if actual, err := auth.ValidatePath(base+"/alias", path); actual != expected || err != nil {
			t.Errorf("%q: actual %q, %v; expected %q", path, actual, err, expected)
		}
	}
	for path, expected := range map[string]error{
		"..": auth.ErrPathEscapes, "../web-private": auth.ErrPathEscapes, base + "/web-private/a": auth.ErrPathEscapes,
		"out/a": auth.ErrPathEscapes, "out/../a": auth.ErrPathEscapes, "absent/../out": auth.ErrPathEscapes,
		"dangling": auth.ErrPathEscapes, "loop": auth.ErrInvalid, "a\x00": auth.ErrInvalid,
	} {
		if actual, err := auth.ValidatePath(root, path); !errors.Is(err, expected) {
			t.Errorf("%q: actual %q, %v; expected %v", path, actual, err, expected)
		}
	}
}
