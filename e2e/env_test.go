package e2e

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	_ "modernc.org/sqlite"

	"tessera/internal/fixture"
)

type files = fixture.Files

// A testEnv is an isolated data directory, with the working directory and environment variables of its commands.
type testEnv struct {
	t *testing.T
	// dataDir does not exist until a command creates it.
	dataDir     string
	workDir     string
	variables   []string
	processList *processList
	// attributes optionally configures child processes, such as their user.
	attributes *syscall.SysProcAttr
}

// A processList contains the processes started by a testEnv and by the environments derived from it.
type processList struct {
	sync.Mutex
	processes []*process
}

// newTestEnv returns an environment with a temporary home directory, and marks t as parallel.
func newTestEnv(t *testing.T) testEnv {
	t.Helper()
	t.Parallel()
	fixture.Must(t, registerSourceDependencies())
	user := fixture.NewTree(t, "user", nil)
	env := testEnv{t: t, dataDir: user.Path(".tessera"), workDir: user.Dir, processList: new(processList)}
	return env.withVariables(
		"HOME="+user.Dir, "USERPROFILE="+user.Dir, "TESSERA_HOME="+env.dataDir, "GIT_CONFIG_NOSYSTEM=1",
		"PATH="+filepath.Dir(binaryPath)+string(os.PathListSeparator)+os.Getenv("PATH"), "SYSTEMROOT="+os.Getenv("SYSTEMROOT"),
		"GORACE=atexit_sleep_ms=0")
}

// withVariables returns a copy of env with additional NAME=value variables.
func (env testEnv) withVariables(variables ...string) testEnv {
	env.variables = slices.Concat(env.variables, variables)
	return env
}

func (env testEnv) withToken(token string) testEnv {
	return env.withVariables("TESSERA_SESSION_ID=" + token)
}

func (env testEnv) withWorkDir(dir string) testEnv {
	env.workDir = dir
	return env
}

// start starts tessera without waiting for it.
func (env testEnv) start(args ...string) *process {
	env.t.Helper()
	return env.startProgram(binaryPath, args...)
}

// run runs tessera and waits for it to exit.
func (env testEnv) run(args ...string) *process {
	env.t.Helper()
	p := env.start(args...)
	p.wait()
	return p
}

// mustRun runs tessera, requires exit code 0, and returns its stdout.
func (env testEnv) mustRun(args ...string) string {
	env.t.Helper()
	return env.start(args...).waitForSuccess()
}

// readLogs returns the stderr of all processes.
func (env testEnv) readLogs() string {
	env.processList.Lock()
	defer env.processList.Unlock()
	var logs strings.Builder
	for _, p := range env.processList.processes {
		logs.WriteString(p.stderr.String())
	}
	return logs.String()
}

// A project is an indexed directory tree.
type project struct {
	fixture.Tree
	ID   int64
	Name string
}

func (env testEnv) indexProject(name string, content files) project {
	env.t.Helper()
	tree := fixture.NewTree(env.t, name, content)
	p := decodeJSON[project](env.t, env.mustRun("index", "--json", tree.Dir))
	p.Tree = tree
	return p
}

// createToken creates a token with the given scope flags.
func (env testEnv) createToken(agent string, scope ...string) string {
	env.t.Helper()
	return strings.TrimSpace(env.mustRun(append([]string{"token", "create", "--agent", agent}, scope...)...))
}

// getProjectFile returns the path of name in the data subdirectory of project id.
func (env testEnv) getProjectFile(id int64, name string) string {
	return filepath.Join(env.dataDir, "projects", fmt.Sprint(id), name)
}

// openCatalog opens global.db. The caller must close it.
func (env testEnv) openCatalog() *sql.DB {
	env.t.Helper()
	db, err := sql.Open("sqlite", filepath.Join(env.dataDir, "global.db")+"?_pragma=busy_timeout(30000)")
	fixture.Must(env.t, err)
	return db
}

// queryCatalog runs a single-column SQL statement on the catalog.
func (env testEnv) queryCatalog(statement string) (column []string) {
	env.t.Helper()
	db := env.openCatalog()
	defer db.Close()
	rows, err := db.Query(statement)
	fixture.Must(env.t, err)
	defer rows.Close()
	for rows.Next() {
		var value string
		fixture.Must(env.t, rows.Scan(&value))
		column = append(column, value)
	}
	fixture.Must(env.t, rows.Err())
	return column
}

func decodeJSON[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v: %.2000s", err, text)
	}
	return value
}
