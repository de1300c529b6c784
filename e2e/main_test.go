package e2e

import (
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
)

// binaryPath is the path of the tessera binary under test.
var binaryPath string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "tessera-e2e")
	if err != nil {
		log.Fatal(err)
	}
	if binaryPath = filepath.Join(dir, "tessera"); runtime.GOOS == "windows" {
		binaryPath += ".exe"
	}
	args := []string{"build", "-buildvcs=false", "-o", binaryPath}
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race")
	}
	out, err := exec.Command("go", append(args, "tessera/cmd/tessera")...).CombinedOutput()
	if err == nil {
		m.Run()
	}
	_ = os.RemoveAll(dir) // the directory is temporary
	if err != nil {
		log.Fatalf("building the program: %v\n%s", err, out)
	}
}

// registerSourceDependencies reads the module's directories, so that go test invalidates its cached result when a
// source file changes. go test records file accesses only during a test.
var registerSourceDependencies = sync.OnceValue(func() error {
	root, err := filepath.Abs("..")
	if err != nil {
		return err
	}
	return filepath.WalkDir(root, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && name != root && entry.IsDir() && (strings.HasPrefix(entry.Name(), ".") || entry.Name() == "node_modules") {
			return fs.SkipDir
		}
		return err
	})
})
