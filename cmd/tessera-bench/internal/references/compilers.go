package references

import (
	"bytes"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"tessera/cmd/tessera-bench/internal/require"
)

// A compiler writes the ground truth for the repository in dir as tab-separated records. Paths are relative to dir,
// and lines are 1-based.
//
//   - file PATH: the file was analyzed
//   - func PATH LINE NAME: a function or method definition
//   - use PATH LINE NAME PATH LINE: a definition and a line that references it
//   - unknown PATH LINE NAME: a name that the compiler cannot resolve
type compiler struct {
	name          string
	run           func(ctx context.Context, dir string, out io.Writer)
	prerequisites string
	target        metrics
}

var (
	//go:embed Uses.java
	javaProgram []byte
	//go:embed uses.cjs
	typescriptProgram []byte

	primaryTarget   = metrics{precision: 0.995, resolvedRecall: 0.95, recall: 0.995, falsePositiveRate: 0.2}
	secondaryTarget = metrics{precision: 0.99, resolvedRecall: 0.85, recall: 0.99, falsePositiveRate: 0.5}
)

var compilers = map[string]compiler{
	"go":         {"go/types", analyzeGo, "go", primaryTarget},
	"java":       {"javac", newScriptRunner("java", "Uses.java", javaProgram), "a JDK, with any libraries on CLASSPATH", primaryTarget},
	"typescript": {"TypeScript", newScriptRunner("node", "uses.cjs", typescriptProgram), "node, with typescript 5 on NODE_PATH", primaryTarget},
	"python":     {"pyright", pyright.run, "pyright-langserver", secondaryTarget},
	"rust":       {"rust-analyzer", rustAnalyzer.run, "rust-analyzer, cargo and the standard library's source", secondaryTarget},
}

// newScriptRunner returns a function that runs an embedded program that uses a compiler's API.
func newScriptRunner(runtime, name string, program []byte) func(context.Context, string, io.Writer) {
	return func(ctx context.Context, dir string, out io.Writer) {
		tempDir := require.Value(os.MkdirTemp("", "tessera-bench-"))
		defer func() { _ = os.RemoveAll(tempDir) }()
		file := filepath.Join(tempDir, name)
		require.NoError(os.WriteFile(file, program, 0o600))
		cmd := exec.CommandContext(ctx, runtime, file, dir)
		cmd.Stdout, cmd.Stderr = out, os.Stderr
		require.NoError(cmd.Run())
	}
}

// tryRun calls c.run, and returns its failure instead of aborting the benchmark.
func (c compiler) tryRun(ctx context.Context, dir string, out io.Writer) (err error) {
	defer require.Recover(&err)
	c.run(ctx, dir, out)
	return nil
}

// loadGroundTruth runs the compiler, unless cacheDir contains its output from a previous run.
func (c compiler) loadGroundTruth(ctx context.Context, dir, cacheDir string) *groundTruth {
	file := filepath.Join(cacheDir, filepath.Base(dir)+".tsv")
	if cacheDir != "" {
		if text, err := os.ReadFile(file); !errors.Is(err, fs.ErrNotExist) {
			return parseGroundTruth(string(require.Value(text, err)))
		}
	}
	var out bytes.Buffer
	err := c.tryRun(ctx, dir, &out)
	require.True(err == nil, "%s: %w; it requires %s", c.name, err, c.prerequisites)
	if cacheDir != "" {
		require.NoError(errors.Join(os.MkdirAll(cacheDir, 0o700), os.WriteFile(file, out.Bytes(), 0o600)))
	}
	return parseGroundTruth(out.String())
}

type location struct {
	file string
	line int
}

// An occurrence is a name and its location.
type occurrence struct {
	name string
	location
}

func (m occurrence) String() string { return fmt.Sprintf("%s\t%d\t%s", m.file, m.line, m.name) }

type groundTruth struct {
	files       map[string]bool
	definitions []occurrence
	uses        map[occurrence][]location
	unknown     map[location][]string
}

// isUnresolved reports whether the compiler failed to resolve name at location. If text, the source line, does not
// contain name, any unresolved name on the line may be an alias of it.
func (a *groundTruth) isUnresolved(name string, loc location, text string) bool {
	return slices.Contains(a.unknown[loc], name) || len(a.unknown[loc]) > 0 && !strings.Contains(text, name)
}

func parseGroundTruth(text string) *groundTruth {
	a := &groundTruth{files: map[string]bool{}, uses: map[occurrence][]location{}, unknown: map[location][]string{}}
	for line := range strings.Lines(text) {
		var f [6]string
		copy(f[:], strings.Split(strings.TrimRight(line, "\r\n"), "\t"))
		lineNumber, _ := strconv.Atoi(f[2])
		useLineNumber, _ := strconv.Atoi(f[5])
		switch m := (occurrence{f[3], location{f[1], lineNumber}}); {
		case f[0] == "file":
			a.files[f[1]] = true
		case f[0] == "func" && lineNumber > 0:
			a.definitions = append(a.definitions, m)
		case f[0] == "use" && useLineNumber > 0:
			a.uses[m] = append(a.uses[m], location{f[4], useLineNumber})
		case f[0] == "unknown" && lineNumber > 0:
			a.unknown[m.location] = append(a.unknown[m.location], m.name)
		default:
			require.NoError(fmt.Errorf("invalid compiler output line %q; delete the cached file in --answers and retry", line))
		}
	}
	return a
}
