package worktree

import (
	"context"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"
)

// A gitRunner runs git in dir. A non-empty indexFile replaces the index of the worktree.
type gitRunner struct{ dir, stdin, indexFile string }

// repositoryVariables would point git at another repository. They are set inside a hook.
var repositoryVariables = []string{"GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_OBJECT_DIRECTORY", "GIT_CONFIG", "GIT_CONFIG_PARAMETERS"}

// run runs a command with hooks, fsmonitor and filters disabled.
func (g gitRunner) run(ctx context.Context, args ...string) (string, error) {
	config, err := g.readConfig(ctx)
	if err != nil {
		return "", err
	}
	overrides := map[string]string{"core.hooksPath": os.DevNull, "core.fsmonitor": "false"}
	for _, name := range listSubsections(config, "hook") { // newer git versions also read hooks from the configuration
		overrides["hook."+name+".enabled"] = "false"
	}
	for _, name := range listSubsections(config, "filter") {
		for key, value := range map[string]string{"smudge": "", "clean": "", "process": "", "required": "false"} {
			overrides["filter."+name+"."+key] = value
		}
	}
	return g.execute(ctx, overrides, args...)
}

// readConfig returns the effective configuration in g.dir, with the last value of each key.
func (g gitRunner) readConfig(ctx context.Context) (map[string]string, error) {
	output, err := g.execute(ctx, nil, "config", "--list", "-z")
	config := map[string]string{}
	for entry := range strings.SplitSeq(output, "\x00") {
		key, value, _ := strings.Cut(entry, "\n")
		config[key] = value
	}
	return config, err
}

// listSubsections returns, sorted, each NAME in the keys of the form section.NAME.variable.
func listSubsections(config map[string]string, section string) (names []string) {
	for key := range config {
		rest, ok := strings.CutPrefix(key, section+".")
		if end := strings.LastIndexByte(rest, '.'); ok && end >= 0 {
			names = append(names, rest[:end])
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (g gitRunner) execute(ctx context.Context, overrides map[string]string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, "git", append([]string{"--no-pager"}, args...)...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		name, _, _ := strings.Cut(variable, "=")
		return slices.Contains(repositoryVariables, name)
	})
	// A partial clone would fetch missing objects, running commands from the remote's configuration.
	cmd.Env = append(cmd.Env, "GIT_NO_LAZY_FETCH=1", "GIT_ALLOW_PROTOCOL=none", fmt.Sprint("GIT_CONFIG_COUNT=", len(overrides)))
	// Unlike -c, these variables accept a key that contains "=".
	for i, key := range slices.Sorted(maps.Keys(overrides)) {
		cmd.Env = append(cmd.Env, fmt.Sprintf("GIT_CONFIG_KEY_%d=%s", i, key), fmt.Sprintf("GIT_CONFIG_VALUE_%d=%s", i, overrides[key]))
	}
	if g.indexFile != "" {
		cmd.Env = append(cmd.Env, "GIT_INDEX_FILE="+g.indexFile)
	}
	var stderr strings.Builder
	cmd.Dir, cmd.Stdin, cmd.Stderr = g.dir, strings.NewReader(g.stdin), &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("git %s: %w\n%s", strings.Join(args, " "), err, strings.TrimSpace(stderr.String()))
	}
	return string(out), nil
}
