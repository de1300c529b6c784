// Package baseline runs the programs that Tessera is compared with: ripgrep, Zoekt and Universal Ctags.
package baseline

import (
	"bufio"
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
	"tessera/search"
)

// GetVersion returns the first line of program's --version output. flag is the option that selects the program.
func GetVersion(ctx context.Context, program, flag string) string {
	out, _, err := measure.Run(exec.CommandContext(ctx, program, "--version"))
	require.True(err == nil, "%w; install it, or pass its path as %s", err, flag)
	first, _, _ := strings.Cut(string(out), "\n")
	first, _, _ = strings.Cut(first, ",")
	return first
}

// Ripgrep searches all the files under Dir, with no ignore rules and no decoding.
type Ripgrep struct{ Program, Dir string }

// Grep returns the lines that match q. If q.Limit is set, it stops after that many lines, like a pipe into head.
func (r Ripgrep) Grep(ctx context.Context, q toolapi.GrepArgs) (matches []search.Match, elapsed time.Duration) {
	args := []string{"--text", "--encoding=none", "--line-number", "--no-heading", "--color=never", "--regexp", q.Pattern}
	for flag, isEnabled := range map[string]bool{"--fixed-strings": q.Literal, "--ignore-case": q.IgnoreCase, "--word-regexp": q.Word} {
		if isEnabled {
			args = append(args, flag)
		}
	}
	elapsed = r.streamOutput(ctx, args, func(file string, out *bufio.Reader) bool {
		number, text, _ := strings.Cut(require.Value(out.ReadString('\n')), ":")
		matches = append(matches, search.Match{FilePath: file, Line: require.Value(strconv.Atoi(number)), Text: text[:len(text)-1]})
		return len(matches) != q.Limit
	})
	return matches, elapsed
}

// StatFiles times rg --files with a stat of each listed file. It aborts unless expectedCount files are listed.
func (r Ripgrep) StatFiles(ctx context.Context, expectedCount int) time.Duration {
	fileCount := 0
	elapsed := r.streamOutput(ctx, []string{"--files"}, func(file string, _ *bufio.Reader) bool {
		fileCount++
		return require.Value(os.Lstat(filepath.Join(r.Dir, file))) != nil
	})
	require.True(fileCount == expectedCount, "ripgrep listed %d files, expected %d", fileCount, expectedCount)
	return elapsed
}

// streamOutput runs ripgrep, and calls visit with each printed path until visit returns false.
func (r Ripgrep) streamOutput(ctx context.Context, args []string, visit func(file string, out *bufio.Reader) bool) time.Duration {
	cmd := exec.CommandContext(ctx, r.Program, append(args, "--no-config", "--no-ignore", "--hidden", "--null", "--", r.Dir)...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, start := bufio.NewReaderSize(require.Value(cmd.StdoutPipe()), 64<<10), time.Now()
	require.NoError(cmd.Start())
	defer func() { _, _ = cmd.Process.Kill(), cmd.Wait() }() // in case of an early return
	for path, err := out.ReadString(0); err == nil; path, err = out.ReadString(0) {
		if !visit(filepath.ToSlash(path[len(r.Dir)+1:len(path)-1]), out) {
			return time.Since(start)
		}
	}
	const noMatch = 1
	elapsed, err := time.Since(start), cmd.Wait()
	require.True(err == nil || cmd.ProcessState.ExitCode() == noMatch, "%s: %w\n%s", cmd, err, measure.TailLog(stderr.Bytes()))
	return elapsed
}
