package harness

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/json"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	_ "modernc.org/sqlite" // the driver for OpenCatalog

	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
)

// A DataDir is a scratch data directory (TESSERA_HOME).
type DataDir struct {
	Dir string
	// Env contains additional environment variables for commands, such as the URLs of a team store.
	Env   []string
	bench *Bench
}

// NewCommand returns a tessera command that uses this directory and no inherited TESSERA_ variable. If token is
// empty, it runs as the owner.
func (d *DataDir) NewCommand(ctx context.Context, token string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, d.bench.Binary, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "TESSERA_") })
	cmd.Env = slices.Concat(cmd.Env, d.Env, []string{"TESSERA_HOME=" + d.Dir, "TESSERA_SESSION_ID=" + token})
	return cmd
}

// Run runs a command and returns its output.
func (d *DataDir) Run(ctx context.Context, token string, args ...string) ([]byte, error) {
	out, _, err := measure.Run(d.NewCommand(ctx, token, args...))
	return out, err
}

// A Project is the result of indexing a directory.
type Project struct {
	ID        int64  `json:"id"`
	Path      string `json:"path"`
	FileCount int    `json:"files"`
	// IndexedCount is the number of files that this update stored.
	IndexedCount int `json:"indexed"`
}

// Index registers and indexes dir.
func (d *DataDir) Index(ctx context.Context, dir string) (Project, measure.Usage) {
	projects, usage := d.IndexAll(ctx, []string{dir})
	return projects[0], usage
}

// IndexAll registers and indexes dirs in one process.
func (d *DataDir) IndexAll(ctx context.Context, dirs []string) ([]Project, measure.Usage) {
	out, usage, err := measure.Run(d.NewCommand(ctx, "", append([]string{"index", "--json", "--"}, dirs...)...))
	require.NoError(err)
	projects, lines := make([]Project, len(dirs)), json.NewDecoder(bytes.NewReader(out))
	for i := range projects {
		err := lines.Decode(&projects[i])
		require.True(err == nil, "reading the output of tessera index: %w", err)
		require.True(projects[i].FileCount > 0, "%s contains no indexable file; pass a directory of source code", dirs[i])
	}
	return projects, usage
}

// CreateToken returns a new token scoped to p.
func (d *DataDir) CreateToken(ctx context.Context, p Project) string {
	return d.createToken(ctx, "--agent", "bench", "--project", strconv.FormatInt(p.ID, 10))
}

// CreateGlobalToken returns a new token with global scope.
func (d *DataDir) CreateGlobalToken(ctx context.Context, agent string) string {
	return d.createToken(ctx, "--agent", agent, "--global")
}

func (d *DataDir) createToken(ctx context.Context, scope ...string) string {
	out := require.Value(d.Run(ctx, "", append([]string{"token", "create", "--ttl", "24h"}, scope...)...))
	return string(bytes.TrimSpace(out))
}

// GetProjectDir returns the directory that contains p's shards and locks.
func (d *DataDir) GetProjectDir(p Project) string {
	return filepath.Join(d.Dir, "projects", strconv.FormatInt(p.ID, 10))
}

// NoWatch is the serve flag that disables file watching.
const NoWatch = "--no-watch"

// NewServeCommand returns the command of a server that requires a token.
func (d *DataDir) NewServeCommand(ctx context.Context, token string, flags ...string) *exec.Cmd {
	return d.NewCommand(ctx, token, append([]string{"serve", "--require-auth"}, flags...)...)
}

// Serve starts a server and performs the MCP handshake.
func (d *DataDir) Serve(ctx context.Context, token string, flags ...string) *Client {
	return d.Connect(d.NewServeCommand(ctx, token, flags...))
}

// ServeProject starts a server with a new token for p, and waits until its index is up to date.
func (d *DataDir) ServeProject(ctx context.Context, p Project, flags ...string) *Client {
	c := d.Serve(ctx, d.CreateToken(ctx, p), flags...)
	_, err := c.CallUntilComplete(toolapi.FindFilesArgs{Limit: 1})
	if err != nil {
		c.Close()
	}
	return require.Value(c, err)
}

// ServeDir indexes dir and serves it without watching.
func (d *DataDir) ServeDir(ctx context.Context, dir string) *Client {
	p, _ := d.Index(ctx, dir)
	return d.ServeProject(ctx, p, NoWatch)
}

// OpenCatalog opens the SQLite catalog in read-only mode.
func (d *DataDir) OpenCatalog() *sql.DB {
	source := url.URL{Scheme: "file", Path: filepath.Join(d.Dir, "global.db"), RawQuery: "mode=ro&_pragma=busy_timeout(10000)"}
	return require.Value(sql.Open("sqlite", source.String()))
}
