package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/internal/util/timeparse"
)

// commandOptions is a pointer to a command's options struct.
type commandOptions[Options any] interface {
	*Options
	addFlags(flags *pflag.FlagSet)
}

// noOptions and jsonOptions are the options of commands with no flags, or with only --json.
type (
	noOptions   struct{}
	jsonOptions struct{ asJSON bool }
)

func (*noOptions) addFlags(*pflag.FlagSet) {}

func (o *jsonOptions) addFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&o.asJSON, "json", false, "print JSON")
}

// bindCommand allocates the options of run, adds their flags to cmd, and makes cmd call run.
func bindCommand[Options any, P commandOptions[Options]](a *app, run func(context.Context, *app, P, []string) error, cmd *cobra.Command) *cobra.Command {
	opts := P(new(Options))
	opts.addFlags(cmd.Flags())
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return run(cmd.Context(), a, opts, args) }
	return cmd
}

const selfAuthorizingKey = "self-authorizing"

// selfAuthorizing annotates a command that skips the root command's authorization. Such a command either
// calls the gate itself or accesses the store only through tools, which enforce the token's scope.
var selfAuthorizing = map[string]string{selfAuthorizingKey: "true"}

func isSelfAuthorizing(cmd *cobra.Command) bool {
	topLevelName, _, _ := strings.Cut(getCommandName(cmd), " ")
	isBuiltIn := slices.Contains([]string{"help", "completion", cobra.ShellCompRequestCmd}, topLevelName)
	return isBuiltIn || cmd.Annotations[selfAuthorizingKey] != ""
}

// newParentCommand returns a command that only contains subcommands.
func newParentCommand(name, short string, subcommands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use: name, Short: short, Args: cobra.NoArgs, Annotations: selfAuthorizing,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(subcommands...)
	return cmd
}

// getCommandName returns the command path without the leading "tessera".
func getCommandName(cmd *cobra.Command) string {
	_, name, _ := strings.Cut(cmd.CommandPath(), " ")
	return name
}

func (a *app) getCommandName() string { return getCommandName(a.command) }

func (a *app) isFlagSet(name string) bool { return a.command.Flags().Changed(name) }

// collectAuditFields returns the arguments and flags of the running command.
func (a *app) collectAuditFields() auditFields {
	fields, flags := auditFields{}, a.command.Flags()
	if flags.NArg() > 0 {
		fields["args"] = flags.Args()
	}
	flags.Visit(func(f *pflag.Flag) {
		fields[f.Name] = f.Value.String()
		if list, ok := f.Value.(pflag.SliceValue); ok {
			fields[f.Name] = list.GetSlice()
		}
	})
	return fields
}

// rejectEmptyListFlags rejects an empty value for a repeatable flag. It usually comes from an
// unset shell variable, as in --tool "$TOOLS", and ignoring it would remove a restriction.
func (a *app) rejectEmptyListFlags() (err error) {
	a.command.Flags().Visit(func(f *pflag.Flag) {
		if list, ok := f.Value.(pflag.SliceValue); ok && (len(list.GetSlice()) == 0 || slices.Contains(list.GetSlice(), "")) {
			err = a.newUsageError("--%s is empty; pass a value or omit the flag", f.Name)
		}
	})
	return err
}

func (a *app) newUsageError(format string, args ...any) error {
	return appendUsage(a.command, fmt.Errorf(format, args...))
}

func appendUsage(cmd *cobra.Command, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w\nUsage: %s\nSee `%s --help`", err, cmd.UseLine(), cmd.CommandPath())
}

func wrapFlagError(cmd *cobra.Command, err error) error {
	_, isUnknown := errors.AsType[*pflag.NotExistError](err)
	_, isMalformed := errors.AsType[*pflag.InvalidSyntaxError](err)
	if isUnknown || isMalformed {
		err = fmt.Errorf("%w\nPut -- before an argument that starts with a dash", err)
	}
	return appendUsage(cmd, err)
}

// wrapArgumentErrors appends the usage line to the argument errors of cmd and its subcommands.
func wrapArgumentErrors(cmd *cobra.Command) {
	if validate := cmd.Args; validate != nil {
		cmd.Args = func(cmd *cobra.Command, args []string) error { return appendUsage(cmd, validate(cmd, args)) }
	}
	for _, subcommand := range cmd.Commands() {
		wrapArgumentErrors(subcommand)
	}
}

// A durationValue is a flag value that accepts days as well as the units of [time.ParseDuration].
type durationValue time.Duration

// addDurationFlag adds a flag whose default is the current value of target.
func addDurationFlag(flags *pflag.FlagSet, target *time.Duration, name, usage string) {
	flags.Var((*durationValue)(target), name, usage)
}

func (d *durationValue) Type() string { return "duration" }

func (d *durationValue) String() string {
	if *d == 0 {
		return "0"
	}
	return time.Duration(*d).String()
}

func (d *durationValue) Set(text string) error {
	parsed, err := timeparse.Duration(text)
	*d = durationValue(parsed)
	return err
}
