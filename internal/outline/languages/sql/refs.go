package sql

import (
	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
	"tessera/internal/syntax"
)

const typeList = `bigint bigserial binary bit blob bool boolean bytea char character clob date datetime datetime2 decimal double
	float int int2 int4 int8 integer interval json jsonb longtext mediumint money nchar number numeric nvarchar real serial smallint
	text time timestamp timestamptz tinyint uuid varbinary varchar varchar2 void`

var (
	types    = builder.NewWordSet(typeList)
	keywords = builder.NewWordSet(typeList + ` add after all alter and any as asc auto_increment autoincrement before begin between by call
		cascade case cast check clustered coalesce collate column commit concurrently conflict constraint count create cross
		current_date current_timestamp cursor declare default delete delimiter desc deterministic distinct do drop each else elseif
		elsif end enum except exec execute exists false fetch for foreign from full function go grant group having identity if ilike
		immutable in index inner inout insert intersect into is join key lateral left like limit loop materialized max min new
		nonclustered not nothing now null of offset old on only or order out outer over partition perform plpgsql precision
		primary proc procedure raise recursive references rename replace restrict return returning returns revoke right rollback row
		schema select set sql stable sum table temp temporary then to transaction trigger true truncate type union unique unsigned
		update using values varying view when where while with without`)
	// beforeTables are the words after which a name is that of a table.
	beforeTables = builder.NewWordSet("from into join references table update")
)

// readReferences adds the names in a statement. A column's receiver is the table that its qualifier refers to.
func (f *sqlFile) readReferences(first, end int) {
	aliases, tables := map[string]string{}, map[int]bool{}
	for i := first; i < end; i++ {
		if !f.IsWord(i+1) || !beforeTables[f.getLowerText(i)] && !f.isKeyword(i, "on") {
			continue
		}
		table, after := f.parseName(i + 1)
		tables[after-1] = true
		if f.isKeyword(after, "as") {
			after++
		}
		if f.IsWord(after) && !keywords[f.getLowerText(after)] && !f.isKeyword(i, "on") {
			aliases[f.getName(after)] = table.QualifiedName()
		}
	}
	for i := first; i < end; i++ {
		if !f.IsWord(i) || f.defines[i] {
			continue
		}
		ref := syntax.Ref{Name: f.getName(i)}
		if f.Kind(i-1) == '.' {
			ref.Qualifier = syntax.QualifierUnknown
			if f.ReadQualifier(i) != syntax.QualifierUnknown {
				ref.Qualifier = f.getName(i - 2)
			}
			ref.Receiver = syntax.NewNamedType(aliases[ref.Qualifier])
		} else if keywords[f.getLowerText(i)] || aliases[ref.Name] != "" && !tables[i] || f.Kind(i+1) == lexer.StringToken && f.End(i) == f.Start(i+1) {
			continue
		}
		if f.Kind(i+1) == '(' && !tables[i] || f.isKeyword(i-1, "exec") {
			ref.Kind = syntax.Call
		}
		f.AddRef(ref, f.Start(i))
	}
}
