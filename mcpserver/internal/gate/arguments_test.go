package gate_test

import (
	"context"
	"strings"
	"testing"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
)

type colour string

func (colour) Choices() []string { return []string{"red", "blue"} }

func newEchoTool() *gate.Tool {
	type args struct {
		Text   string   `json:"text" required:"true" max:"16384" doc:"Any text."`
		Limit  int      `json:"limit" min:"1" clamp:"100"`
		Share  *float64 `json:"share" max:"1"`
		Flag   bool     `json:"flag"`
		IDs    []int64  `json:"ids" max:"3"`
		Tags   []string `json:"tags" max:"3" each:"2"`
		Colour colour   `json:"colour"`
	}
	return gate.NewAction(gate.Spec{Name: "echo", Level: auth.Project}, func(_ context.Context, _ *gate.Call, a args) (gate.Result, error) {
		return gate.NewObjectResult(a), nil
	})
}

func TestArgumentsAreCoercedAndValidated(t *testing.T) {
	g := gatetest.NewEnv(t).NewGate(gate.Options{}, newEchoTool())
	for arguments, expected := range map[string]string{
		`"limit":7`:                     `"limit":7,`,
		`"limit":7.0`:                   `"limit":7,`,
		`"limit":"7"`:                   `"limit":7,`,
		`"limit":null`:                  `"limit":0,"share":null`,
		`"share":"0.5"`:                 `"share":0.5`,
		`"flag":"True"`:                 `"flag":true`,
		`"ids":["1",2.0]`:               `"ids":[1,2]`,
		`"ids":3`:                       `"ids":[3]`,
		`"ids":"[4, 5]"`:                `"ids":[4,5]`,
		`"text":8443`:                   `"text":"8443"`,
		`"colour":""`:                   `"colour":""`,
		`"limit":"many"`:                `Error: argument limit must be a whole number, not "many"`,
		`"limit":""`:                    `"limit":0,`,
		`"flag":"","ids":"","share":""`: `"share":null,"flag":false,"ids":null`,
		`"wait_for_previous":true`:      `{"text":"a"`,
		`"wait_for_prev":true`:          `Error: unknown argument`,
		`"limit":100`:                   `"colour":""}`,
		`"limit":1e30`:                  `"limit":100,`,
		`"limit":101`:                   `"notes":["Argument limit was lowered to its maximum, 100."]`,
		`"share":1.5`:                   `Error: argument share must be at most 1,`,
		`"ids":"[1,2,3,4]"`:             `Error: argument ids must be at most 3 items`,
		`"tags":["ab","abc"]`:           `Error: each item of tags must be at most 2 bytes`,
		`"limit":7.5`:                   `Error: argument limit must be a whole number`,
		`"limit":-1`:                    `Error: argument limit must be at least 1, not -1`,
		`"share":"NaN"`:                 `Error: argument share must be a number`,
		`"flag":2`:                      `Error: argument flag must be true or false`,
		`"ids":[1,null]`:                `Error: argument ids must be a list in which each item is a whole number`,
		`"colour":"green"`:              `Error: argument colour must be one of red, blue`,
		`"text":""`:                     `Error: argument text is required. Any text.`,
		`"text":["a"]`:                  `Error: argument text must be a string`,
		`"Limit":7`:                     `Error: unknown argument "Limit"; echo takes text, limit,`,
		`"limit":7} {"a":1`:             `Error: the arguments must be one JSON object`,

		`"text":"` + strings.Repeat("x", 16<<10) + `"`:   `{"text":"xxx`,
		`"text":"` + strings.Repeat("x", 16<<10+1) + `"`: `Error: argument text must be at most 16 KiB`,
		`"text":"` + strings.Repeat("x", 1<<20) + `"`:    `Error: the arguments exceed the limit of 1 MiB`,
	} {
		fixture.AssertContains(t, callTool(t, g, g.NewOwnerConn(), "echo", `{"text":"a",`+arguments+`}`), expected)
	}
}

func TestSchemaIsGeneratedFromArgumentStruct(t *testing.T) {
	const expected = `{"type":"object","properties":{` +
		`"colour":{"type":"string","enum":["red","blue"]},"flag":{"type":"boolean"},` +
		`"ids":{"type":"array","items":{"type":"integer"}},"limit":{"type":"integer","minimum":1},` +
		`"session_id":{"type":"string","description":"Your token, if you were given one."},` +
		`"share":{"type":"number"},"tags":{"type":"array","items":{"type":"string"}},"text":{"type":"string","description":"Any text."}},` +
		`"required":["text"],"additionalProperties":false}`
	if actual := string(newEchoTool().BuildSchema()); actual != expected {
		t.Errorf("actual %s\nexpected %s", actual, expected)
	}
}
