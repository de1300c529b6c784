package harness

import (
	"encoding/json/jsontext"
	"encoding/json/v2"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
	"tessera/search"
)

// A Reply is a tool's reply. Results contains only the location of each result; see [Reply.DecodeResults].
type Reply struct {
	toolapi.ListReply[search.Location]
	// Text is the raw JSON of the reply.
	Text     string        `json:"-"`
	Duration time.Duration `json:"-"`
}

// DecodeResults returns the results as values of type T, such as [search.Match].
func (r Reply) DecodeResults[T any]() ([]T, error) {
	var list toolapi.ListReply[T]
	err := json.Unmarshal([]byte(r.Text), &list)
	return list.Results, err
}

// A ToolError is the error message of a failed tool call.
type ToolError string

func (e ToolError) Error() string { return string(e) }

// ErrIncomplete is returned with a reply whose notes indicate stale or partial results.
var ErrIncomplete = errors.New("incomplete reply")

var incompletePhrases = []string{"catching up", "are incomplete", "are partial", "out of date", "is missing"}

// A ToolResult is the result field of a tools/call response.
type ToolResult struct {
	IsError bool
	Content []struct{ Text string }
}

// Parse returns the reply in r, or a [ToolError] if the call failed.
func (r ToolResult) Parse() (Reply, error) {
	switch {
	case len(r.Content) != 1:
		return Reply{}, fmt.Errorf("the result has %d content blocks, expected 1", len(r.Content))
	case r.IsError:
		return Reply{}, ToolError(r.Content[0].Text)
	}
	return ParseReply(r.Content[0].Text)
}

// ParseReply decodes the JSON text of a tool's reply.
func ParseReply(text string) (Reply, error) {
	reply := Reply{Text: text}
	if err := json.Unmarshal([]byte(text), &reply); err != nil {
		return Reply{}, err
	}
	notes := strings.Join(reply.Notes, " ")
	if slices.ContainsFunc(incompletePhrases, func(phrase string) bool { return strings.Contains(notes, phrase) }) {
		return reply, fmt.Errorf("%w: %s", ErrIncomplete, notes)
	}
	return reply, nil
}

// FormatCall returns the tool name and JSON arguments of a call.
func FormatCall(args toolapi.Args) string {
	return fmt.Sprintf("%s %s", args.ToolName(), toolapi.EncodeArgs(args))
}

// FormatGrepFlags returns the `tessera grep` arguments for the pattern and match options in args.
func FormatGrepFlags(args toolapi.GrepArgs) []string {
	return []string{
		fmt.Sprint("--fixed-strings=", args.Literal), fmt.Sprint("--ignore-case=", args.IgnoreCase),
		fmt.Sprint("--word-regexp=", args.Word), "--", args.Pattern,
	}
}

// extendedArgs adds pagination and a token to the arguments of any tool.
type extendedArgs struct {
	toolapi.PageArgs
	Token    string         `json:"session_id"`
	ToolArgs jsontext.Value `json:",embed"`
}

// Call calls a tool with the server's token.
func (c *Client) Call(args toolapi.Args) (Reply, error) { return c.callTool(args, extendedArgs{}) }

// CallWithToken calls a tool with token as its session_id, unless token is empty.
func (c *Client) CallWithToken(token string, args toolapi.Args) (Reply, error) {
	return c.callTool(args, extendedArgs{Token: token})
}

func (c *Client) callTool(args toolapi.Args, extended extendedArgs) (reply Reply, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("%s: %w", FormatCall(args), err)
		}
	}()
	extended.ToolArgs = toolapi.EncodeArgs(args)
	arguments := require.Value(json.Marshal(extended, json.OmitZeroStructFields(true)))
	result, elapsed, err := c.sendRequest("tools/call", fmt.Appendf(nil, `{"name":%q,"arguments":%s}`, args.ToolName(), arguments))
	if err != nil {
		return Reply{}, err
	}
	reply, err = result.Parse()
	reply.Duration = elapsed
	return reply, err
}

// CallUntilComplete retries a call while it returns [ErrIncomplete], for up to responseTimeout.
func (c *Client) CallUntilComplete(args toolapi.Args) (Reply, error) {
	for deadline := time.Now().Add(responseTimeout); ; time.Sleep(time.Millisecond) {
		if reply, err := c.Call(args); !errors.Is(err, ErrIncomplete) || time.Now().After(deadline) {
			return reply, err
		}
	}
}

// Fetch calls a tool and decodes its reply as a T, such as [toolapi.ReadFileReply].
func (c *Client) Fetch[T any](args toolapi.Args) (decoded T, _ error) {
	reply, err := c.Call(args)
	if err == nil {
		err = json.Unmarshal([]byte(reply.Text), &decoded)
	}
	return decoded, err
}

// FetchAll returns the results of all pages. args must not set a limit or an offset.
func (c *Client) FetchAll[T any](args toolapi.Args) (results []T) {
	for offset := 0; ; {
		page := require.Value(c.callTool(args, extendedArgs{Limit: 1000, Offset: offset}))
		results = append(results, require.Value(page.DecodeResults[T]())...)
		if !page.Truncated {
			return results
		}
		require.True(page.NextOffset > offset, "%s: the reply is truncated, but next_offset does not advance", FormatCall(args))
		offset = page.NextOffset
	}
}
