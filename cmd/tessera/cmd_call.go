package main

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"tessera/indexer"
	"tessera/mcpserver"
)

type callOptions struct{ noRefresh, listTools bool }

func (o *callOptions) addFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&o.noRefresh, "no-refresh", false, "do not update the index first")
	flags.BoolVar(&o.listTools, "list", false, "describe every tool and its arguments")
	flags.Bool("json", true, "print JSON (always enabled, unless output_format selects another format)")
}

func newCallCommand(a *app) *cobra.Command {
	return bindCommand(a, runCall, &cobra.Command{
		Use: "call TOOL [JSON]", Short: "Call any tool, and print the reply that an MCP client would get", Args: cobra.MaximumNArgs(2), Annotations: selfAuthorizing,
		Long:       "Call any tool, and print the reply that an MCP client would get. JSON is the\nargument object; - reads it from stdin.",
		Example:    `  tessera call grep '{"pattern": "func main", "limit": 5}'`,
		SuggestFor: []string{"cross_refs", "collection_map", "find_files", "read_file"}, // tools with no command
	})
}

func runCall(ctx context.Context, a *app, opts *callOptions, args []string) error {
	if opts.listTools != (len(args) == 0) {
		return a.newUsageError("pass either TOOL or --list")
	}
	if opts.listTools {
		fmt.Fprint(a.stdout, mcpserver.FormatToolReference())
		return nil
	}
	arguments, err := a.readArgument(append(args, "")[1])
	if err != nil {
		return err
	}
	if opts.noRefresh {
		a.options.Freshness = indexer.Manual
	}
	a.options.WorkDir = "."
	if err := a.open(ctx); err != nil {
		return err
	}
	text, err := a.server.Call(ctx, mcpserver.Request{Tool: args[0], Arguments: []byte(arguments), Client: clientName})
	switch {
	case err != nil:
		return err
	case strings.HasPrefix(text, "{"):
		a.stdout.printRawJSON(text)
	default:
		fmt.Fprintln(a.stdout, escapeLines(strings.TrimSuffix(text, "\n")))
	}
	return nil
}

// maxStdinBytes exceeds the gate's message limit, so that the gate reports oversized input.
const maxStdinBytes = 2 << 20

// readArgument returns arg, or the content of stdin if arg is "-".
func (a *app) readArgument(arg string) (string, error) {
	if arg != "-" {
		return arg, nil
	}
	decoder := unicode.BOMOverride(transform.Nop) // Windows editors and shells write a byte-order mark
	text, err := io.ReadAll(transform.NewReader(io.LimitReader(a.stdin, maxStdinBytes), decoder))
	return string(text), err
}
