// Package tools declares Tessera's tools. To add one, declare its arguments in package toolapi, construct it with
// [gate.NewQuery] or [gate.NewAction], and add it to [Table]. Its schema, HTTP routes, reference documentation and
// authorization tests are generated from that entry.
package tools

import "tessera/mcpserver/internal/gate"

// Table returns all tools, in the order of the reference documentation.
func Table() []*gate.Tool {
	return []*gate.Tool{
		newExploreTool(),
		newSearchTool(),
		newGrepTool(),
		newFindFilesTool(),
		newReadFileTool(),
		newSymbolsTool(),
		newReferencesTool(),
		newFileContextTool(),
		newImpactTool(),
		newChangesTool(),
		newCrossRefsTool(),
		newCollectionMapTool(),
		newStatusTool(),
		newListCollectionsTool(),
		newClaimSessionTool(),

		newCreateScopeTool(),
		newRevokeScopeTool(), newListScopesTool(), newExtendScopeTool(),
		newRegisterProjectTool(),
		newReindexTool(),
		newCreateCollectionTool(),
		newAddToCollectionTool(),
		newRemoveFromCollectionTool(),
		newDeleteCollectionTool(),
		newAuditLogTool(),
	}
}
