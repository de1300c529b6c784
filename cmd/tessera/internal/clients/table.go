package clients

// All returns the supported clients.
func All() []Client {
	return []Client{
		{
			Name: "claude", Title: "Claude Code", File: ".mcp.json", Instructions: "CLAUDE.md",
			NextStep:   "Start claude here, and approve the server if it asks.",
			npmPackage: "@anthropic-ai/claude-code", configureLaunch: configureClaude,
			serverFilters: []serverFilter{
				{".claude/settings.json", []string{"disabledMcpjsonServers"}, false},
				{".claude/settings.local.json", []string{"disabledMcpjsonServers"}, false},
			},
			approval: approvalList{file: ".claude/settings.local.json", keys: []string{"permissions", "allow"}, toolFormat: claudeToolFormat},
			format: jsonFormat{
				serversKey: "mcpServers", envKey: "env",
				referenceFormat: "${%s:-}", // without a default, an unset variable is passed as the literal reference
				options:         []jsonOption{{"type", "stdio"}, {"alwaysLoad", true}},
			},
		},
		{
			Name: "codex", Title: "Codex", File: ".codex/config.toml", Instructions: "AGENTS.md",
			NextStep:   "Start codex here, and trust the project when it asks; until then `codex exec` ignores the file.",
			npmPackage: "@openai/codex", configureLaunch: configureCodex, isTrusted: isTrustedByCodex,
			format: tomlFormat{},
		},
		{
			Name: "cursor", Title: "Cursor", File: ".cursor/mcp.json", Instructions: "AGENTS.md", MayNotExpand: true,
			NextStep: "Open this directory in Cursor, and enable the server in its MCP settings.",
			format: jsonFormat{
				allowsComments: true, serversKey: "mcpServers", envKey: "env", referenceFormat: "${env:%s}", options: []jsonOption{{"type", "stdio"}},
			},
		},
		{
			Name: "vscode", Title: "VS Code", File: ".vscode/mcp.json", Instructions: ".github/copilot-instructions.md",
			NextStep: "Open this directory in VS Code, and trust the server when it asks.",
			format: jsonFormat{
				allowsComments: true, allowsTrailingCommas: true,
				serversKey: "servers", envKey: "env", referenceFormat: "${env:%s}", options: []jsonOption{{"type", "stdio"}},
			},
		},
		{
			Name: "gemini", Title: "Gemini CLI", File: geminiSettingsFile, Instructions: "GEMINI.md", MayNotExpand: true, rejectsBOM: true,
			NextStep:   "Start gemini here, and trust the directory if it asks.",
			npmPackage: "@google/gemini-cli", configureLaunch: configureGemini, isTrusted: isTrustedByGemini, launchNeedsTrust: true,
			serverFilters: []serverFilter{
				{geminiSettingsFile, []string{"mcp", "allowed"}, true},
				{geminiSettingsFile, []string{"mcp", "excluded"}, false},
				{"~/" + geminiSettingsFile, []string{"mcp", "excluded"}, false},
			},
			approval: approvalList{file: geminiSettingsFile, keys: []string{"tools", "allowed"}, toolFormat: geminiToolFormat},
			format:   jsonFormat{allowsComments: true, serversKey: "mcpServers", envKey: "env", referenceFormat: "${%s}"},
		},
		{
			Name: "opencode", Title: "opencode", File: "opencode.json", Instructions: "AGENTS.md",
			NextStep:   "Start opencode here.",
			npmPackage: "opencode-ai", configureLaunch: configureOpencode,
			format: jsonFormat{
				allowsComments: true, allowsTrailingCommas: true, hasCommandList: true,
				serversKey: "mcp", envKey: "environment", referenceFormat: "{env:%s}", options: []jsonOption{{"type", "local"}, {"enabled", true}},
			},
		},
		{
			Name: "copilot", Title: "Copilot CLI", File: ".github/mcp.json", Instructions: ".github/copilot-instructions.md",
			NextStep:   "Start copilot here, and trust the directory when it asks; `copilot -p` also needs --allow-tool=tessera.",
			npmPackage: "@github/copilot", configureLaunch: configureCopilot,
			format: jsonFormat{
				serversKey: "mcpServers", envKey: "env", referenceFormat: "${%s:-}",
				options: []jsonOption{{"type", "stdio"}, {"tools", []string{"*"}}, {"deferTools", "never"}},
			},
		},
		{
			Name: "windsurf", Title: "Windsurf", File: "~/.codeium/windsurf/mcp_config.json", Instructions: "AGENTS.md",
			NextStep: "Refresh the MCP servers in Cascade. The entry applies to all projects.",
			format:   jsonFormat{serversKey: "mcpServers", envKey: "env", referenceFormat: "${env:%s}"},
		},
		{
			Name: "zed", Title: "Zed", File: ".zed/settings.json", Instructions: "AGENTS.md",
			NextStep: "Open this directory in Zed, and trust it when it asks.",
			format:   jsonFormat{allowsComments: true, allowsTrailingCommas: true, serversKey: "context_servers", envKey: "env"},
		},
		{
			Name: "cline", Title: "Cline", File: "~/.cline/data/settings/cline_mcp_settings.json", Instructions: ".clinerules/tessera.md",
			NextStep: "Restart Cline. The entry applies to all projects.",
			format:   jsonFormat{serversKey: "mcpServers", envKey: "env"},
		},
	}
}
