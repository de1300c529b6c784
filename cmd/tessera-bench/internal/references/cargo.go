package references

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"tessera/cmd/tessera-bench/internal/require"
)

// A crate is an entry of rust-analyzer's rust-project.json.
type crate struct {
	Root    string       `json:"root_module"`
	Edition string       `json:"edition"`
	Cfg     []string     `json:"cfg"`
	Deps    []dependency `json:"deps"`
}

type dependency struct {
	Crate int    `json:"crate"`
	Name  string `json:"name"`
}

var platformCfg = []string{"unix", `target_os="linux"`, `target_family="unix"`, `target_pointer_width="64"`, `target_has_atomic="ptr"`}

// buildRustOptions returns rust-analyzer's initialization options for the workspace in dir, with all features
// enabled and no external dependency except the standard library. Nothing is downloaded, and no repository code
// runs.
func buildRustOptions(ctx context.Context, dir string) string {
	sysroot := require.Value(exec.CommandContext(ctx, "rustc", "--print", "sysroot").Output())
	source := cmp.Or(os.Getenv("RUST_SRC_PATH"), filepath.Join(strings.TrimSpace(string(sysroot)), "lib/rustlib/src/rust/library"))
	crates := require.Value(json.Marshal(listCrates(ctx, dir, source)))
	return fmt.Sprintf(`{"checkOnSave":false,"cachePriming":{"enable":false},"procMacro":{"enable":false},"linkedProjects":[{"crates":%s}]}`, crates)
}

func listCrates(ctx context.Context, dir, source string) (crates []crate) {
	out := require.Value(exec.CommandContext(ctx, "cargo", "metadata", "--no-deps", "--offline", "--format-version=1", "--manifest-path", filepath.Join(dir, "Cargo.toml")).Output())
	var workspace struct {
		Packages []struct {
			Name, Edition string
			Features      map[string][]string
			Dependencies  []struct{ Name, Rename, Kind string }
			Targets       []struct {
				Kind []string
				Path string `json:"src_path"`
			}
		}
	}
	require.NoError(json.Unmarshal(out, &workspace))
	stdDeps := []dependency{}
	for i, name := range []string{"core", "alloc", "std"} {
		crates = append(crates, crate{filepath.Join(source, name, "src/lib.rs"), "2024", platformCfg, stdDeps})
		stdDeps = append(stdDeps, dependency{i, name})
	}
	libraries := map[string]int{}
	for _, p := range workspace.Packages {
		cfg := append([]string{"test"}, platformCfg...)
		for feature := range p.Features {
			cfg = append(cfg, fmt.Sprintf("feature=%q", feature))
		}
		for _, target := range p.Targets {
			if slices.Contains(target.Kind, "lib") {
				libraries[p.Name] = len(crates)
			}
			crates = append(crates, crate{target.Path, p.Edition, cfg, slices.Clone(stdDeps)})
		}
	}
	crateIndex := len(stdDeps)
	for _, p := range workspace.Packages {
		for range p.Targets {
			addDependency := func(pkg, name string) {
				if library, ok := libraries[pkg]; ok && library != crateIndex {
					crates[crateIndex].Deps = append(crates[crateIndex].Deps, dependency{library, strings.ReplaceAll(name, "-", "_")})
				}
			}
			addDependency(p.Name, p.Name)
			for _, d := range p.Dependencies {
				if d.Kind != "dev" || crateIndex != libraries[p.Name] { // a library's dev-dependencies may form a cycle
					addDependency(d.Name, cmp.Or(d.Rename, d.Name))
				}
			}
			crateIndex++
		}
	}
	return crates
}
