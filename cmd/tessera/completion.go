package main

import (
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"tessera/auth"
	"tessera/internal/render"
	"tessera/mcpserver"
)

// addCompletions registers shell completion for cmd and its subcommands. Flags are completed by
// name, and arguments by their placeholder in cmd.Use, so a new command needs no completion code.
func (a *app) addCompletions(cmd *cobra.Command) {
	for _, flag := range []string{"project", "collection", "tool", "agent"} {
		_ = cmd.RegisterFlagCompletionFunc(flag, func(cmd *cobra.Command, _ []string, prefix string) ([]string, cobra.ShellCompDirective) {
			return a.completeName(cmd.Context(), strings.ToUpper(flag), prefix)
		}) // fails only if cmd has no such flag
	}
	if !cmd.HasSubCommands() && cmd.ValidArgs == nil && cmd.ValidArgsFunction == nil {
		cmd.ValidArgsFunction = func(cmd *cobra.Command, args []string, prefix string) ([]string, cobra.ShellCompDirective) {
			return a.completeName(cmd.Context(), findPlaceholder(cmd.Use, len(args)), prefix)
		}
	}
	for _, subcommand := range cmd.Commands() {
		a.addCompletions(subcommand)
	}
}

// findPlaceholder returns the placeholder of the argument at index in a usage line such as "add COLLECTION PROJECT...".
func findPlaceholder(usage string, index int) string {
	words := strings.Fields(usage)[1:]
	if _, command, found := strings.Cut(usage, " -- "); found {
		words = []string{command}
	} else if strings.Contains(usage, "--") {
		return ""
	}
	for i, word := range words {
		if i == index || strings.Contains(word, "...") {
			return strings.Trim(word, "[].")
		}
	}
	return ""
}

// completeName returns the names for placeholder that start with prefix and are in the caller's scope.
func (a *app) completeName(ctx context.Context, placeholder, prefix string) (names []string, _ cobra.ShellCompDirective) {
	directive := cobra.ShellCompDirectiveNoFileComp
	switch placeholder {
	case "PATH", "FILE", "COMMAND":
		return nil, cobra.ShellCompDirectiveDefault
	case "PROJECT":
		directive = cobra.ShellCompDirectiveDefault // a path also identifies a project
	case "COLLECTION", "TOOL", "AGENT":
	default:
		return nil, directive
	}
	r, err := a.newResolver(ctx, "completion", auth.Project)
	if err != nil {
		return nil, directive
	}
	switch isGlobal := r.Caller.Level == auth.Global; {
	case placeholder == "PROJECT":
		names = r.GetProjectNames(r.Caller.ReadableProjectIDs)
	case placeholder == "COLLECTION":
		for _, c := range r.Collections {
			names = append(names, c.Name)
		}
	case placeholder == "TOOL":
		names = listToolNames(func(t mcpserver.Tool) bool { return isGlobal || t.IsGrantable && r.Caller.CheckTool(t.Name) == nil })
	case isGlobal:
		sessions, _ := a.auth.Tokens.List(ctx) // completion cannot display an error
		for _, s := range sessions {
			names = append(names, s.AgentID)
		}
	}
	names = slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(name, prefix) || render.EscapeControls(name) != name })
	if len(names) > 0 {
		directive = cobra.ShellCompDirectiveNoFileComp
	}
	slices.Sort(names)
	return slices.Compact(names), directive
}
