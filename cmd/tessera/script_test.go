package main

import (
	"errors"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"tessera/internal/fixture"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"tessera": main}) }

func TestScripts(t *testing.T) { runScripts(t, "testdata") }

func TestReftableScripts(t *testing.T) {
	fixture.UseReftableGit(t)
	runScripts(t, "testdata/reftable")
}

// runScripts runs the *.txtar files in dir, with two additional commands:
//
//	exits CODE COMMAND...  runs a command that must exit with CODE
//	capture NAME           stores the last command's stdout in the variable NAME
func runScripts(t *testing.T, dir string) {
	testscript.Run(t, testscript.Params{
		Dir: dir,
		Setup: func(env *testscript.Env) error {
			env.Setenv("TESSERA_HOME", filepath.Join(env.WorkDir, ".data"))
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": func(ts *testscript.TestScript, _ bool, args []string) {
				if actual := strconv.Itoa(getExitCode(ts.Exec(args[1], args[2:]...))); actual != args[0] {
					ts.Fatalf("exit code %s, expected %s", actual, args[0])
				}
			},
			"capture": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Setenv(args[0], strings.TrimSpace(ts.ReadFile("stdout")))
			},
		},
	})
}

func getExitCode(err error) int {
	if exitErr, ok := errors.AsType[*exec.ExitError](err); ok {
		return exitErr.ExitCode()
	}
	if err != nil {
		return -1
	}
	return 0
}
