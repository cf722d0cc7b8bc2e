//! Parses the recipes' language, which `docs/contributing.md` describes. Line breaks mean nothing.

pub(super) type Word = &'static str;
pub(super) type Members = Vec<(Word, Expression)>;

#[derive(Debug, Clone)]
pub(super) enum Expression {
    Word(Word),
    List(Vec<Expression>),
    /// With its type, where the field does not give that away.
    Structure(Option<Word>, Members),
}

#[derive(Debug, Clone, Default)]
pub(super) struct Invocation {
    /// With its mark: `+` for a helper, `!` for a proof.
    pub command: Word,
    pub arguments: Members,
    pub output: Option<Word>,
    pub gives: Option<Expression>,
    pub needs: Vec<Word>,
}

#[derive(Debug, Clone)]
pub(super) enum Line {
    Call(Invocation),
    When(Word, Word),
    /// In a context, where the recipe goes.
    Hole,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Block {
    pub context: Option<Word>,
    pub is_hazardous: bool,
    pub needs: Vec<Word>,
    pub lines: Vec<Line>,
}

pub(super) enum Section {
    /// For a type, or for a field of that name.
    Default(Word, Expression),
    Value(Word, Expression),
    Object(Block),
    Context(Word, Block),
    Recipe(Block),
    /// Each line is a recipe of its own.
    Each(Block),
    /// Why these commands are not called.
    Never(Word, Vec<Word>),
}

pub(super) fn parse(text: &'static str) -> Result<Vec<Section>, String> {
    let mut parser = Parser {
        words: words(text),
        next: 0,
    };
    let mut sections = Vec::new();
    while parser.next < parser.words.len() {
        sections.push(match parser.word()? {
            "default" => Section::Default(parser.word()?, parser.expression()?),
            "value" => Section::Value(parser.word()?, parser.expression()?),
            "object" => Section::Object(parser.block()?),
            "context" => Section::Context(parser.word()?, parser.block()?),
            "recipe" => Section::Recipe(parser.block()?),
            "each" => Section::Each(parser.block()?),
            "never" => Section::Never(
                parser.word()?.trim_matches('"'),
                std::iter::from_fn(|| parser.command()).collect(),
            ),
            other => {
                return Err(format!(
                    "{other} starts no section; it follows {:?}",
                    &parser.words[parser.next.saturating_sub(5)..parser.next]
                ));
            }
        });
    }
    Ok(sections)
}

fn words(text: &'static str) -> Vec<Word> {
    const MARKS: [char; 5] = ['{', '}', '[', ']', '='];
    let mut words = Vec::new();
    for line in text.lines() {
        let mut rest = line.trim_start();
        while !rest.is_empty() && !rest.starts_with('#') {
            let length = match rest.strip_prefix('"') {
                Some(quoted) => quoted.find('"').map(|end| end + 2),
                None => rest
                    .find(|c: char| c == ' ' || MARKS.contains(&c))
                    .map(|end| end.max(1)),
            };
            let (word, after) = rest.split_at(length.unwrap_or(rest.len()));
            words.push(word);
            rest = after.trim_start();
        }
    }
    words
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

    fn word(&mut self) -> Result<Word, String> {
        self.next += 1;
        self.words
            .get(self.next - 1)
            .copied()
            .ok_or("the text is cut off".into())
    }

    fn eat(&mut self, word: &str) -> bool {
        let is_there = self.peek(0) == word;
        self.next += usize::from(is_there);
        is_there
    }

    fn after(&mut self, keyword: &str) -> Option<Word> {
        self.eat(keyword).then(|| self.word().ok())?
    }

    fn command(&mut self) -> Option<Word> {
        self.peek(0)
            .trim_start_matches(['+', '!'])
            .starts_with("vk")
            .then(|| self.word().ok())?
    }

    fn needs(&mut self) -> Vec<Word> {
        std::iter::from_fn(|| self.after("needs")).collect()
    }

    fn block(&mut self) -> Result<Block, String> {
        let mut block = Block {
            is_hazardous: self.eat("hazardous"),
            context: self.after("in"),
            needs: self.needs(),
            lines: Vec::new(),
        };
        loop {
            block.lines.push(if self.eat("...") {
                Line::Hole
            } else if let Some(place) = self.after("when") {
                Line::When(place, self.word()?)
            } else if let Some(command) = self.command() {
                Line::Call(Invocation {
                    command,
                    arguments: self.members()?,
                    output: self.after("->"),
                    gives: self.eat("gives").then(|| self.expression()).transpose()?,
                    needs: self.needs(),
                })
            } else {
                return Ok(block);
            });
        }
    }

    fn members(&mut self) -> Result<Members, String> {
        let mut members = Vec::new();
        while self.peek(1) == "=" {
            let name = self.word()?;
            self.next += 1;
            members.push((name, self.expression()?));
        }
        Ok(members)
    }

    fn expression(&mut self) -> Result<Expression, String> {
        let of_type = (self.peek(0).starts_with("Vk") && self.peek(1) == "{")
            .then(|| self.word())
            .transpose()?;
        match self.word()? {
            "{" => {
                let members = self.members()?;
                match self.word()? {
                    "}" => Ok(Expression::Structure(of_type, members)),
                    other => Err(format!("{other} stands where a member or a }} belongs")),
                }
            }
            "[" => {
                let mut items = Vec::new();
                while !self.eat("]") {
                    items.push(self.expression()?);
                }
                Ok(Expression::List(items))
            }
            word => Ok(Expression::Word(word)),
        }
    }
}
