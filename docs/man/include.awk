# Prints a manual page, with each line of the form
#
#	.\" include PAGE.md HEADING
#
# replaced by that section of a page in the folder `docs`. So the keys are described only once.
# It knows the Markdown that those sections use: paragraphs, tables, code, emphasis and links.

function replace(text, from, to,    at, done) {
	while ((at = index(text, from))) {
		done = done substr(text, 1, at - 1) to
		text = substr(text, at + length(from))
	}
	return done text
}

function literal(text) {
	return replace(replace(text, "\\", "\\e"), "-", "\\-")
}

# A link keeps its words, and names its page if they do not.
function without_links(text,    link, done) {
	while (match(text, /\[[^][]+\]\([^()]+\)/)) {
		done = done substr(text, 1, RSTART - 1)
		split(substr(text, RSTART + 1, RLENGTH - 2), link, /\]\(|#/)
		text = substr(text, RSTART + RLENGTH)
		done = done link[1] (link[1] == link[2] ? "" : " (" (link[2] ? link[2] : page) ")")
	}
	return done text
}

function in_font(text, font) {
	return "\\f" font text "\\fR"
}

function prose(text,    parts, count, i, done) {
	count = split(literal(text), parts, "*")
	for (i = 1; i <= count; i++)
		done = done (i % 2 ? parts[i] : in_font(parts[i], "I"))
	return done
}

function inline(text,    parts, count, i, done) {
	count = split(without_links(text), parts, "`")
	for (i = 1; i <= count; i++)
		done = done (i % 2 ? prose(parts[i]) : in_font(literal(parts[i]), "B"))
	return "\\&" done
}

function split_row(row, cells,    count, i) {
	gsub(/^\| ?| ?\|$/, "", row)
	count = split(replace(row, "\\|", SUBSEP), cells, / ?\| ?/)
	for (i = 1; i <= count; i++)
		cells[i] = replace(cells[i], SUBSEP, "|")
	return count
}

# The first cell is the tag. The others follow it, all but the meaning under their column's name.
function print_row(row,    cells, count, i) {
	count = split_row(row, cells)
	i = 1
	if (columns[1] == "Section" && cells[i++] != "")
		print ".SS " literal(replace(cells[1], "`", ""))
	print ".TP\n" inline(cells[i])
	for (i++; i <= count; i++) {
		if (cells[i] != "")
			print inline((columns[i] ~ /^(Meaning|Rule)$/ ? "" : columns[i] ": ") cells[i])
		if (cells[i] != "" && i < count)
			print ".br"
	}
}

function print_line(line) {
	if (line ~ /^```/) {
		print block == "code" ? ".EE\n.RE" : ".PP\n.RS\n.EX"
		block = block == "code" ? "" : "code"
	} else if (block == "code") {
		print "\\&" literal(line)
	} else if (line == "") {
		block = ""
	} else if (line !~ /^\|/) {
		print (block == "text" ? "" : ".PP\n") inline(line)
		block = "text"
	} else if (block != "table") {
		split_row(line, columns)
		if (columns[1] ~ /^`\[/)
			print ".SS " literal(replace(columns[1], "`", ""))
		block = "table"
	} else if (line !~ /^\|---/) {
		print_row(line)
	}
}

function include(heading,    file, line, found) {
	file = docs "/" page
	block = ""
	while ((getline line <file) > 0 && !(found && line ~ /^## /)) {
		if (found)
			print_line(line)
		else
			found = line == "## " heading
	}
	close(file)
	if (!found) {
		print FILENAME ":" FNR ": " page " has no section " heading >"/dev/stderr"
		exit 1
	}
}

$1 == ".\\\"" && $2 == "include" {
	page = $3
	include(substr($0, index($0, page) + length(page) + 1))
	next
}

{ print }
