// Package clone fetches a repository's files from a URL with the git program.
//
// Git only contacts the remote and unpacks objects, in a bare repository that the worker owns. It never performs a
// checkout, so no hook, filter, submodule or symbolic link in the repository takes effect. [Export] writes the
// files.
package clone

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"
)

// Git runs the git program, with this user's configuration and credential helpers.
type Git struct {
	program string
	env     []string
}

// FindGit finds the git program on PATH. Git runs in a filtered copy of environ.
func FindGit(environ []string) (*Git, error) {
	program, err := exec.LookPath("git")
	if err != nil {
		return nil, fmt.Errorf("a worker needs the git program: %w; install it", err)
	}
	env := slices.DeleteFunc(slices.Clone(environ), isBlockedVariable)
	// An empty GIT_ASKPASS also overrides core.askPass and SSH_ASKPASS.
	return &Git{program, append(env, "GIT_TERMINAL_PROMPT=0", "GIT_ASKPASS=", "SSH_ASKPASS_REQUIRE=never", "GCM_INTERACTIVE=never",
		"GIT_ALLOW_PROTOCOL="+strings.Join(allowedProtocols, ":"), "GIT_NO_LAZY_FETCH=1", "GIT_NO_REPLACE_OBJECTS=1", "LC_ALL=C")}, nil
}

// isBlockedVariable reports whether an environment entry can contain a token, redirect git to another repository, or
// enable tracing.
func isBlockedVariable(variable string) bool {
	return slices.ContainsFunc([]string{
		"TESSERA_", "GIT_TRACE", "GIT_CURL_VERBOSE=", "GIT_DIR=", "GIT_WORK_TREE=", "GIT_INDEX_FILE=", "GIT_COMMON_DIR=",
		"GIT_OBJECT_DIRECTORY=", "GIT_ALTERNATE_OBJECT_DIRECTORIES=", "GIT_NAMESPACE=", "GIT_SHALLOW_FILE=", "GIT_QUARANTINE_PATH=",
	}, func(prefix string) bool { return strings.HasPrefix(variable, prefix) })
}

// configOverrides disable hooks and background processes, and keep each fetch in one pack file.
var configOverrides = []string{
	"-c", "core.hooksPath=" + os.DevNull, "-c", "core.fsmonitor=false", "-c", "gc.auto=0", "-c", "maintenance.auto=false",
	"-c", "fetch.unpackLimit=1", "-c", "fetch.writeCommitGraph=false", "-c", "core.splitIndex=false", "-c", "index.sparse=false",
}

// A command is one invocation of git.
type command struct {
	// gitDir is "" to use no repository, not even one that contains the working directory.
	gitDir string
	args   []string
	env    []string
	stdin  io.Reader
}

// runStreaming passes the command's output to read, which must consume all of it or return an error. When ctx is
// cancelled, git and its child processes are killed.
func (g *Git) runStreaming(ctx context.Context, c command, read func(io.Reader) error) error {
	commandCtx, kill := context.WithCancel(ctx)
	defer kill()
	cmd := exec.CommandContext(commandCtx, g.program, slices.Concat(configOverrides, c.args)...)
	cmd.Env = slices.Concat(g.env, traceVariables, c.env, []string{"GIT_DIR=" + cmp.Or(c.gitDir, os.DevNull)})
	var stderr stderrParser
	cmd.Stdin, cmd.Stderr, cmd.WaitDelay = c.stdin, &stderr, time.Second
	detachProcess(cmd)
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err == nil {
		// A helper that left the process group could keep the pipe open.
		defer context.AfterFunc(commandCtx, func() { _ = stdout.Close() })()
		err = read(stdout)
		if err != nil {
			kill()
		}
		if exitErr := cmd.Wait(); err == nil && !errors.Is(exitErr, exec.ErrWaitDelay) { // ssh can leave a master connection running
			err = exitErr
		}
	}
	stderr.flushLine()
	switch limit := stderr.parseRateLimit(); {
	case err == nil:
		return nil
	case limit != nil:
		return limit
	case ctx.Err() != nil:
		return fmt.Errorf("git %s: %w", c.args[0], context.Cause(ctx))
	case len(stderr.messages) > 0:
		return fmt.Errorf("git %s failed: %s", c.args[0], sanitizeStderr(string(stderr.messages)))
	}
	return fmt.Errorf("git %s: %w", c.args[0], err)
}

// maxOutputBytes limits a list of refs or files. A few nested trees can expand to billions of paths.
const maxOutputBytes = 256 << 20

func (g *Git) readOutput(ctx context.Context, c command) (string, error) {
	var out bytes.Buffer
	err := g.runStreaming(ctx, c, func(r io.Reader) error {
		_, err := out.ReadFrom(io.LimitReader(r, maxOutputBytes))
		if out.Len() == maxOutputBytes {
			return errors.New("the repository has too many files or branches to list")
		}
		return err
	})
	return out.String(), err
}
