package main

import (
	"cmp"
	"context"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// version is set in release builds with -ldflags "-X main.version=v1.2.3".
var version string

func getVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "(devel)" {
		return cmp.Or(version, info.Main.Version, "devel")
	}
	return cmp.Or(version, "devel")
}

func newVersionCommand(a *app) *cobra.Command {
	return bindCommand(a, runVersion, &cobra.Command{
		Use: "version", Short: "Print the version", Example: "  tessera version", Args: cobra.NoArgs, Annotations: selfAuthorizing,
	})
}

func runVersion(_ context.Context, a *app, opts *jsonOptions, _ []string) error {
	platform := runtime.GOOS + "/" + runtime.GOARCH
	a.stdout.printResult(opts.asJSON, map[string]string{"version": getVersion(), "go": runtime.Version(), "platform": platform},
		"tessera %s (%s, %s)", getVersion(), runtime.Version(), platform)
	return nil
}
