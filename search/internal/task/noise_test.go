package task

import (
	"slices"
	"testing"
)

func TestParseDiscardsEnvironmentDumpsAndLayout(t *testing.T) {
	const title = "Refunds fail\n"
	for name, c := range map[string]struct {
		text     string
		expected []Passage
	}{
		"dump with its own headings": {
			title + "<details><summary>Shop environment</summary>\n### Stack\n| Key | Value |\n| Locale | en_US |\n</details>\n### Notes\nRetries too.",
			[]Passage{{Title, "Refunds fail"}, {Prose, "### Notes"}, {Prose, "Retries too."}},
		},
		"table of versions and of data": {
			title + "| rack | current | 2.2.8 |\n| refund | doubled |",
			[]Passage{{Title, "Refunds fail"}, {Prose, "| refund | doubled |"}},
		},
		"heading that addresses the reporter": {
			title + "### Have you read the guidelines?\n<b>Retries</b> too.",
			[]Passage{{Title, "Refunds fail"}, {Prose, "Retries too."}},
		},
		"tags in code": {
			title + "```\n<b>total</b>\n```",
			[]Passage{{Title, "Refunds fail"}, {Code, "<b>total</b>"}},
		},
		"directories of the reporter's machine": {
			title + "Run /usr/local/bin/shop against /api/refunds",
			[]Passage{{Title, "Refunds fail"}, {Prose, "Run shop against /api/refunds"}},
		},
		"report type and version in the title": {"[BUG] Refunds fail in v2.8.0-beta.1", []Passage{{Title, "Refunds fail in "}}},
		"address in the title":                 {"Refunds fail for 127.0.0.1", []Passage{{Title, "Refunds fail for 127.0.0.1"}}},
		"component in the title":               {"[ledger] Refunds fail", []Passage{{Title, "[ledger] Refunds fail"}}},
	} {
		if actual := Parse(c.text).Passages; !slices.Equal(actual, c.expected) {
			t.Errorf("%s: passages = %+v, expected %+v", name, actual, c.expected)
		}
	}
}
