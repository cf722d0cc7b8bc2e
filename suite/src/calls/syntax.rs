//! Parses the recipes' language, which `docs/recipes.md` describes. Line breaks mean nothing.

use super::mistake::{Mistake, Word, mistake};

const MARKS: [char; 5] = ['{', '}', '[', ']', '='];
const SECTIONS: [&str; 7] = [
    "default", "value", "object", "context", "recipe", "each", "never",
];
const INSIDE_SECTIONS: [&str; 9] = [
    "hazardous",
    "on_each_queue",
    "in",
    "needs",
    "when",
    "unless",
    "gives",
    "->",
    "...",
];

pub(super) type Members = Vec<(Word, Expression)>;

#[derive(Debug, Clone)]
pub(super) enum Expression {
    Word(Word),
    /// A list, with its opening bracket.
    List(Word, Vec<Expression>),
    /// A structure, with the name of its type, or else its opening brace.
    Structure(Word, Members),
}

#[derive(Debug, Clone, Default)]
pub(super) struct Invocation {
    /// The command, with its mark: `+` for a helper, `!` for a proof.
    pub command: Word,
    pub arguments: Members,
    pub output: Option<Word>,
    pub gives: Option<Word>,
    pub needs: Vec<Word>,
}

#[derive(Debug, Clone)]
pub(super) enum Line {
    Call(Invocation),
    When(Word, Word),
    Unless(Word, Word),
    /// In a context, the `...` where the recipe goes.
    Body(Word),
}

#[derive(Debug, Clone, Default)]
pub(super) struct Block {
    /// The word that opens the block.
    pub keyword: Word,
    pub context: Option<Word>,
    pub is_hazardous: bool,
    pub is_on_each_queue: bool,
    pub needs: Vec<Word>,
    pub lines: Vec<Line>,
}

pub(super) enum Section {
    /// A default for a type, or for a field of that name.
    Default(Word, Expression),
    Value(Word, Expression),
    Object(Block),
    Context(Word, Block),
    Recipe(Block),
    /// A block in which each line is a separate recipe.
    Each(Block),
    /// Why these commands are not called.
    Never(Word, Vec<Word>),
}

impl Expression {
    pub(super) fn first_word(&self) -> Word {
        match self {
            Self::Word(word) | Self::List(word, _) | Self::Structure(word, _) => word,
        }
    }
}

pub(super) fn parse(text: &'static str) -> Result<Vec<Section>, Mistake> {
    let mut parser = Parser {
        words: words(text)?,
        next: 0,
    };
    let mut sections = Vec::new();
    while parser.next < parser.words.len() {
        sections.push(parser.section()?);
    }
    Ok(sections)
}

fn words(text: &'static str) -> Result<Vec<Word>, Mistake> {
    let mut words = Vec::new();
    for line in text.lines() {
        let mut rest = line.trim_start();
        while !rest.is_empty() && !rest.starts_with('#') {
            let length = match rest.strip_prefix('"').map(|quoted| quoted.find('"')) {
                Some(Some(end)) => end + 2,
                Some(None) => return mistake(rest, "this text has no closing quote"),
                None => rest
                    .find(|c: char| c.is_whitespace() || MARKS.contains(&c))
                    .map_or(rest.len(), |end| end.max(1)),
            };
            let (word, after) = rest.split_at(length);
            words.push(word);
            rest = after.trim_start();
        }
    }
    Ok(words)
}

struct Parser {
    words: Vec<Word>,
    next: usize,
}

impl Parser {
    fn peek(&self, ahead: usize) -> Word {
        self.words
            .get(self.next + ahead)
            .copied()
            .unwrap_or_default()
    }

    fn take(&mut self) -> Word {
        self.next += 1;
        self.words[self.next - 1]
    }

    fn take_if(&mut self, word: &str) -> Option<Word> {
        (self.peek(0) == word).then(|| self.take())
    }

    fn expected<T>(&self, what: &str) -> Result<T, Mistake> {
        match self.words.get(self.next) {
            Some(word) => mistake(word, format!("expected {what}, and found `{word}`")),
            None => mistake(
                self.words[self.next - 1],
                format!("expected {what}, and the file ends"),
            ),
        }
    }

    /// Reads a name, which is any word but a keyword or a mark.
    fn name(&mut self, what: &str) -> Result<Word, Mistake> {
        let word = self.peek(0);
        let is_keyword = SECTIONS.contains(&word) || INSIDE_SECTIONS.contains(&word);
        if word.is_empty() || word.starts_with(MARKS) || is_keyword {
            return self.expected(what);
        }
        Ok(self.take())
    }

    fn name_after(&mut self, keyword: &str, what: &str) -> Result<Option<Word>, Mistake> {
        self.take_if(keyword).map(|_| self.name(what)).transpose()
    }

    fn section(&mut self) -> Result<Section, Mistake> {
        if !SECTIONS.contains(&self.peek(0)) {
            return self.expected(&format!("a command, or one of {}", SECTIONS.join(", ")));
        }
        let keyword = self.take();
        Ok(match keyword {
            "default" => Section::Default(self.name("a field or a type")?, self.expression()?),
            "value" => Section::Value(self.name("the value's name")?, self.expression()?),
            "object" => Section::Object(self.block(keyword)?),
            "context" => Section::Context(self.name("the context's name")?, self.block(keyword)?),
            "recipe" => Section::Recipe(self.block(keyword)?),
            "each" => Section::Each(self.block(keyword)?),
            _ => self.never()?,
        })
    }

    fn never(&mut self) -> Result<Section, Mistake> {
        if !self.peek(0).starts_with('"') {
            return self.expected("a reason in quotes");
        }
        let reason = self.take().trim_matches('"');
        match Vec::from_iter(std::iter::from_fn(|| self.command())) {
            commands if commands.is_empty() => self.expected("a command"),
            commands => Ok(Section::Never(reason, commands)),
        }
    }

    fn command(&mut self) -> Option<Word> {
        let word = self.peek(0);
        let name = word.strip_prefix(['+', '!']).unwrap_or(word);
        name.starts_with("vk").then(|| self.take())
    }

    fn needs(&mut self) -> Result<Vec<Word>, Mistake> {
        let what = "a version, an extension or a feature";
        std::iter::from_fn(|| self.name_after("needs", what).transpose()).collect()
    }

    fn block(&mut self, keyword: Word) -> Result<Block, Mistake> {
        let mut has = |mark| matches!(keyword, "recipe" | "each") && self.take_if(mark).is_some();
        let mut block = Block {
            keyword,
            is_hazardous: has("hazardous"),
            is_on_each_queue: has("on_each_queue"),
            context: self.name_after("in", "a context")?,
            needs: self.needs()?,
            lines: Vec::new(),
        };
        while let Some(line) = self.line()? {
            block.lines.push(line);
        }
        if block.lines.is_empty() {
            return self.expected("a command");
        }
        Ok(block)
    }

    fn line(&mut self) -> Result<Option<Line>, Mistake> {
        if let Some(dots) = self.take_if("...") {
            return Ok(Some(Line::Body(dots)));
        }
        if let Some(place) = self.name_after("when", "a variable")? {
            return Ok(Some(Line::When(place, self.name("the bits")?)));
        }
        if let Some(place) = self.name_after("unless", "a variable")? {
            return Ok(Some(Line::Unless(place, self.name("the bits")?)));
        }
        let Some(command) = self.command() else {
            return Ok(None);
        };
        Ok(Some(Line::Call(Invocation {
            command,
            arguments: self.members()?,
            output: self.output()?,
            gives: self.name_after("gives", "a number or a constant")?,
            needs: self.needs()?,
        })))
    }

    fn output(&mut self) -> Result<Option<Word>, Mistake> {
        let is_variable = |name: Word| {
            name != "null"
                && name.starts_with(|c: char| c.is_ascii_lowercase())
                && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        match self.name_after("->", "a name for the output")? {
            Some(name) if !is_variable(name) => mistake(
                name,
                format!("`{name}` cannot name an output; write a lower-case word such as `buffer`"),
            ),
            name => Ok(name),
        }
    }

    fn members(&mut self) -> Result<Members, Mistake> {
        let mut members = Members::new();
        while self.peek(1) == "=" {
            let name = self.take();
            if members.iter().any(|(earlier, _)| *earlier == name) {
                return mistake(name, format!("`{name}` is given twice"));
            }
            self.take();
            members.push((name, self.expression()?));
        }
        Ok(members)
    }

    fn expression(&mut self) -> Result<Expression, Mistake> {
        let has_type = self.peek(0).starts_with("Vk") && self.peek(1) == "{";
        let of_type = has_type.then(|| self.take());
        if let Some(brace) = self.take_if("{") {
            let members = self.members()?;
            return match self.take_if("}") {
                Some(_) => Ok(Expression::Structure(of_type.unwrap_or(brace), members)),
                None => self.expected("a member or `}`"),
            };
        }
        let Some(bracket) = self.take_if("[") else {
            return self.name("a value").map(Expression::Word);
        };
        let mut items = Vec::new();
        while self.take_if("]").is_none() {
            items.push(self.expression()?);
        }
        Ok(Expression::List(bracket, items))
    }
}
